"""Names for the parts of a MuJoCo model, which may have none, and for things that must differ."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import mujoco


def name_of(model: Any, kind: str, index: Any) -> str:
    """Return the name of a `body`, `joint`, `tendon` and so on, or else one such as `joint3`."""
    return mujoco.mj_id2name(model, mujoco.mju_str2Type(kind), index) or f"{kind}{index}"


def numbered(names: Sequence[str]) -> list[str]:
    """Return the names with `/1`, `/2` and so on after those that repeat."""
    taken = set(names)
    if len(taken) == len(names):
        return list(names)
    totals, counts, result = Counter(names), Counter[str](), []
    for name in names:
        unique = name
        while totals[name] > 1 and unique in taken:
            counts[name] += 1
            unique = f"{name}/{counts[name]}"
        taken.add(unique)
        result.append(unique)
    return result


def listed(names: Sequence[str], most: int = 6) -> str:
    """Return text such as `'thumb', 'index' and more`."""
    return ", ".join(map(repr, names[:most])) + " and more" * (len(names) > most)

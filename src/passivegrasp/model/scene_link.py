"""How a grasp keeps the scene that it came from, and notices when it has been edited since."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from passivegrasp.model import tables as columns
from passivegrasp.model.tables import Tables
from passivegrasp.model.values import Array


@dataclass(eq=False)
class SceneLink:
    """`stamp` is that of the grasp which the scene stands for. A scene in a file is read on first use."""

    stamp: str
    scene: Any = None
    read: Callable[[], Any] | None = field(default=None, repr=False)

    def get(self) -> Any:
        if self.scene is None and self.read is not None:
            self.scene, self.read = self.read(), None
        return self.scene


def stamp_of(tables: Tables, centre: Any, base: Array) -> str:
    """Return two hashes: of what a scene cannot follow an edit of, and of the commands, friction and
    weight."""
    contacts, drives = tables.contact_table.copy(), tables.drive_table.copy()
    adjustable = [contacts[:, columns.FRICTION].copy(), drives[:, columns.COMMAND].copy(), base]
    contacts[:, columns.FRICTION] = drives[:, columns.COMMAND] = 0
    return f"{_hash([contacts, tables.joint_table, drives, tables.limit_table, centre])}-{_hash(adjustable)}"


def _hash(arrays: list[Any]) -> str:
    numbers = np.concatenate([np.ravel(array) for array in arrays])
    return hashlib.sha256((numbers.round(10).clip(-1e30, 1e30).astype("<f4") + 0).tobytes()).hexdigest()[:12]

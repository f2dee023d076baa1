"""At which load is the object lost, and how?"""

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from passivegrasp.engines import clock
from passivegrasp.engines.outcome import INTERRUPTED
from passivegrasp.model import values
from passivegrasp.model.equilibrium import Equilibrium
from passivegrasp.model.errors import InputError, Interrupted
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.values import Array
from passivegrasp.queries.hold_result import HoldResult

if TYPE_CHECKING:
    from passivegrasp.engines.local.following.follower import Path
    from passivegrasp.engines.local.following.mechanics import Mechanics
    from passivegrasp.scenes import Scene

FINEST_TOLERANCE = 1e-4
_last: "list[tuple[Grasp, Mechanics]]" = []  # loads along several directions share the last grasp's rest


def hold(
    target: "Grasp | Scene",
    direction: ArrayLike | None = None,
    cap: float = 100.0,
    *,
    base: ArrayLike | None = None,
    first_order: bool = False,
    max_shift: float = 0.05,
    max_turn_deg: float = 15.0,
    tolerance: float = 0.01,
    normal_uncertainty_deg: float | None = None,
    time_limit: float = 60.0,
) -> HoldResult:
    """Raise the load `base + s * direction` slowly from `s = 0`, until the object is lost.

    The answer is *followed*, not proved: it tells where the path of equilibria from rest ends.

    Args:
        target: A `Scene`, whose contacts roll, slide, part and arrive; or a `Grasp`. An imported or
            planned grasp has a scene, which is followed. Every vector is in its frame.
        direction: A force in N, then, if any, a moment about the centre of mass in N m. It is used as
            given: a unit force makes `s` a force in N. With none, the weakest force is sought.
        cap: The largest `s` to try.
        base: A wrench that acts throughout. By default, the object's weight and the forces applied to it
            for a scene, and the weight for a grasp that states its mass and gravity.
        first_order: Whether contacts and normals stay as they are, as they do for a grasp with no scene.
        max_shift: The object is lost once its centre of mass is this far from rest, in m.
        max_turn_deg: Or once it has turned by this angle from rest, in degrees.
        tolerance: The share of the load by which the answer may lie below the loss.
        normal_uncertainty_deg: How far each contact normal may be off, in degrees. By default, the grasp's
            value. It is for first order, and a value above zero asks for that of a grasp.
        time_limit: Seconds, after which the status is `unknown`.

    Returns:
        `lost`, `at_cap`, `never` (lost under `base` alone) or `unknown`, with the highest `load` that was
        held, its verified `equilibrium`, the object's `path` and the `events` on the way.

    Raises:
        InputError: An argument cannot be used.
        Interrupted: Ctrl-C was pressed. Its `result` has the load that was held so far.
    """
    from passivegrasp.engines.local.following import follower, weakest  # reading a grasp must not load Numba
    from passivegrasp.engines.local.following.mechanics import Loading

    ray, cap = None if direction is None else values.direction(direction), values.positive(cap, "cap")
    seconds = time_limit if time_limit == np.inf else values.positive(time_limit, "time_limit")
    follower.warm_up()
    mechanics, angles, base = _followed(target, first_order, normal_uncertainty_deg, base)
    loading = Loading(
        direction=np.zeros(6),
        cap=cap,
        base=base,
        max_shift=values.positive(max_shift, "max_shift"),
        max_turn=math.radians(_within(max_turn_deg, "max_turn_deg", 1e-6, 180)),
        tolerance=_within(tolerance, "tolerance", FINEST_TOLERANCE, 0.5),
        uncertainty_deg=0.0,
        locates=math.isinf(mechanics.reach),  # a scene's stages are too short to hide a failure
    )
    began, found = clock.now(), None
    for angle in angles:
        asked = loading._replace(uncertainty_deg=angle, cap=found.factor if found else cap)
        if found and (not found.factor or found.path.doubt == INTERRUPTED):
            break
        if ray is None:
            least = weakest.weakest_force(mechanics, asked, began + seconds)
        else:
            least = weakest.weakest_of(mechanics, asked, [ray], began + seconds)
        found = least if found is None or least.factor < found.factor else found
    assert found is not None
    path, loading = follower.certified(mechanics, found.path, found.loading, began + seconds), found.loading
    unit = weakest.unit_of(found.load, mechanics.length)
    status = "never" if not path.certificate else "at_cap" if path.load >= cap * unit else "lost"
    status = "unknown" if path.doubt else status
    result = HoldResult(
        status=status,
        reason=path.doubt or _reason(status, mechanics, path),
        load=cap if status == "at_cap" else path.load / unit,
        direction=found.load,
        cap=cap,
        base=base,
        moving=math.isfinite(mechanics.reach),
        normal_uncertainty_deg=loading.uncertainty_deg,
        equilibrium=partial(_equilibrium, path, loading.uncertainty_deg),  # type: ignore[arg-type]
        grasp=partial(_grasp, mechanics, path, getattr(target, "penetration", None)),  # type: ignore[arg-type]
        seconds=clock.now() - began,
        _mechanics=mechanics,
        _path=path,
        _unit=unit,
    )
    if path.doubt == INTERRUPTED:
        raise Interrupted(result)
    return result


def _followed(
    target: "Grasp | Scene", first_order: bool, uncertainty_deg: float | None, base: ArrayLike | None
) -> "tuple[Mechanics, tuple[float, ...], Array]":
    """Return the mechanics to follow, the normal uncertainties of which the worst counts, and the base."""
    from passivegrasp.engines.local.following.fixed_contacts import FixedContacts

    if not isinstance(target, Grasp) and not hasattr(target, "_mechanics"):
        raise InputError(
            f"hold takes a Grasp or a Scene, not {type(target).__name__}; read a grasp file with load(path), "
            "or make a scene with Scene(model, data, body)"
        )
    wrench = target.base if base is None else values.wrench(base, "base")
    if not isinstance(target, Grasp):
        if uncertainty_deg and not first_order:
            raise InputError(
                "normal_uncertainty_deg is for contacts that stay put; ask for first order, or drop it"
            )
        if not first_order:
            return target._mechanics, (0.0,), wrench
        target = target.grasp(meshes=False, settled=True)
    elif not (first_order or uncertainty_deg) and target.scene is not None:
        return target.scene._mechanics, (0.0,), wrench
    if not _last or _last[0][0] is not target:
        _last[:] = [(target, FixedContacts(target._tables, target))]
    grasp, mechanics = _last[0]
    return (
        mechanics if grasp is target else FixedContacts(target._tables, target),
        target._uncertainties(uncertainty_deg),
        wrench,
    )


def _grasp(mechanics: "Mechanics", path: "Path", penetration: float | None) -> Grasp:
    grasp = path.stated[0] or mechanics.grasp_at_start()
    return replace(grasp, penetration=penetration) if penetration and not grasp.penetration else grasp


def _equilibrium(path: "Path", uncertainty_deg: float) -> Equilibrium | None:
    grasp, state = path.stated
    return None if grasp is None or state is None else Equilibrium(grasp, state, uncertainty_deg)


def _within(value: float, field: str, least: float, most: float) -> float:
    number = values.number(value, field)
    if not least <= number < most:
        raise InputError(f"{field} must be at least {least:g} and below {most:g}, not {number:g}")
    return number


def _reason(status: str, mechanics: "Mechanics", path: "Path") -> "str | None":
    """Return the words for a loss, as a function that the result calls when they are first read."""
    if status == "at_cap":
        return None
    return partial(_loss_in_words, status, mechanics, path)  # type: ignore[return-value]


def _loss_in_words(status: str, mechanics: "Mechanics", path: "Path") -> str:
    from passivegrasp.engines.local.following.history import how_lost

    how = how_lost(mechanics, path)
    if status == "lost":
        return how
    if "limit" in how:
        return f"with no load, {how}; raise the limit, or lower the commands"
    if "runs away" in how:
        return f"with no load, {how}; make its drive a servo, or add a stop, a spring or a contact beyond it"
    if path.segments[0].stage.constant[:6].any():
        return f"under the base alone, {how}; squeeze harder, or change the grasp if it is squeezed out"
    return f"with no load, {how}: it is squeezed out; change the commands or the grasp, or add friction"

"""Commands that squeeze the object evenly, with no net wrench."""

from collections.abc import Mapping

import numpy as np

from passivegrasp.engines.convex import solve_quadratic
from passivegrasp.hands.mechanism.transmissions import Mask
from passivegrasp.model import tables as columns
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.kinematics import contact_frames, grasp_map, hand_jacobian
from passivegrasp.model.values import Array

CONE_SHARES = (0.7, 0.999)  # of the friction cone: leave a reserve where the grasp allows one
TANGENT_WEIGHT = 4.0
EFFORT_WEIGHT = 1e-6  # only settles how a motor and a stop share a load
NEGLIGIBLE = 1e-3


def balanced_commands(grasp: Grasp, signs: Mapping[str, float], peak: float) -> dict[str, float] | None:
    """Return the efforts of an internal force for the actuators in `signs`, the largest being `peak`.

    The force lies within the friction cones, with normal parts as equal and tangent parts as small as
    the grasp allows. A geared motor that would have to pull against its sign is left locked. None
    means that the contacts cannot squeeze the object.
    """
    tables = grasp._tables
    kinds, levers = tables.drive_table[:, columns.TYPE], tables.drive_table[:, columns.LEVER]
    directions = np.array([signs.get(drive.name, 0.0) for drive in tables.drives])
    yielding = np.isin(kinds, (columns.BACKDRIVABLE, columns.SPRING)) & (directions == 0)
    given = tables.drive_table[:, columns.COMMAND] / levers * yielding
    for share in CONE_SHARES:
        efforts = _efforts(grasp, share, yielding, 0 * given)
        if efforts is None or (directions * efforts).max() < NEGLIGIBLE:
            continue
        # Springs do not scale with the squeeze, so solve again in units of the force that reaches the peak.
        top = int((directions * efforts * levers).argmax())
        force = peak / abs(efforts[top] * levers[top])
        if given.any() and force:
            fixed, values = yielding.copy(), given / force
            fixed[top], values[top] = True, efforts[top]
            with_springs = _efforts(grasp, share, fixed, values)
            efforts = efforts if with_springs is None else with_springs
        commands = efforts * levers * (directions != 0)
        commands[
            (directions * efforts < NEGLIGIBLE * abs(efforts[top])) & (kinds != columns.BACKDRIVABLE)
        ] = 0
        commands *= peak / np.abs(commands).max()
        return {
            drive.name: float(c)
            for drive, c in zip(tables.drives, commands, strict=True)
            if drive.name in signs
        }
    return None


def _efforts(grasp: Grasp, share: float, fixed: Mask, values: Array) -> Array | None:
    """Return each drive's effort, as a force, for normal forces near one. The `fixed` ones have `values`."""
    tables, count = grasp._tables, 3 * len(grasp.contacts)
    drives = tables.drive_table
    to_world = np.einsum("cij,cd->cjdi", contact_frames(grasp), np.eye(count // 3)).reshape(count, count)
    unknowns = np.eye(count + len(drives))
    forces, efforts = to_world @ unknowns[:count], unknowns[count:]
    arms = drives[:, columns.ARMS :] * drives[:, columns.LEVER, None]
    balance = np.vstack([grasp_map(grasp) @ forces, hand_jacobian(grasp).T @ forces - arms.T @ efforts])
    one_way = efforts[np.isin(drives[:, columns.TYPE], (columns.TENDON, columns.STOP))]
    cones = [
        unknowns[3 * i : 3 * i + 3] * np.array([[share * contact.friction], [1], [1]])
        for i, contact in enumerate(grasp.contacts)
    ]
    weights = np.append(
        np.tile([1, TANGENT_WEIGHT, TANGENT_WEIGHT], count // 3), [EFFORT_WEIGHT] * len(drives)
    )
    x = solve_quadratic(
        np.diag(weights),
        -unknowns[:count:3].sum(axis=0),
        equal=(np.vstack([balance, efforts[fixed]]), np.append(np.zeros(len(balance)), values[fixed])),
        at_most=(-np.vstack([one_way, unknowns[:count:3]]), None),
        cones=cones,
    )
    return None if x is None else x[count:]

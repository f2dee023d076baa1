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
JOINT_WEIGHT = 300.0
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
        efforts = _efforts(grasp, share, _held_at(yielding, 0 * given))
        if efforts is None or (directions * efforts).max() < NEGLIGIBLE:
            continue
        # Springs do not scale with the squeeze, so solve again in units of the force that reaches the peak.
        top = int((directions * efforts * levers).argmax())
        force = peak / abs(efforts[top] * levers[top])
        if given.any() and force:
            fixed, values = yielding.copy(), given / force
            fixed[top], values[top] = True, efforts[top]
            with_springs = _efforts(grasp, share, _held_at(fixed, values))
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


def pressing_efforts(
    grasp: Grasp, ranges: Mapping[str, tuple[float, float]], force: float, widest_gap: float
) -> dict[str, float] | None:
    """Return efforts within the `ranges`, by actuator, with which each link presses with about `force`, in N.

    They are those of an internal force on the contacts within a gap. None means that no such force was found.
    """
    tables, drives = grasp._tables, grasp._tables.drive_table
    given = np.clip(drives[:, columns.COMMAND], drives[:, columns.LOWEST], drives[:, columns.HIGHEST])
    yielding = np.isin(drives[:, columns.TYPE], (columns.BACKDRIVABLE, columns.SPRING, columns.SERVO))
    idle = drives[:, columns.STOP_GAP] * drives[:, columns.LEVER] > widest_gap
    bounds = np.where(yielding[:, None], given[:, None], np.where(idle[:, None], 0.0, (-np.inf, np.inf)))
    rows = {drive.name: k for k, drive in enumerate(tables.drives) if drive.name in ranges}
    bounds[list(rows.values())] = np.reshape([ranges[name] for name in rows], (-1, 2))
    counted, units = tables.contact_table[:, columns.GAP] <= widest_gap, force * drives[:, columns.LEVER]
    efforts = (
        _efforts(grasp, CONE_SHARES[0], bounds / units[:, None], counted, loose=True)
        if counted.any()
        else None
    )
    return None if efforts is None else {name: float(efforts[k] * units[k]) for name, k in rows.items()}


def _efforts(
    grasp: Grasp, share: float, bounds: Array, counted: Mask | slice = slice(None), loose: bool = False
) -> Array | None:
    """Return each drive's effort, as a force within its `bounds`, for normal forces near one.

    If `loose`, the joints need only nearly balance, and the points of one link count as one.
    """
    tables, drives = grasp._tables, grasp._tables.drive_table
    contacts = tables.contact_table[counted]
    count, kept = 3 * len(contacts), np.arange(3 * len(grasp.contacts)).reshape(-1, 3)[counted].ravel()
    to_world = np.einsum("cij,cd->cjdi", contact_frames(grasp)[counted], np.eye(count // 3)).reshape(
        count, count
    )
    unknowns = np.eye(count + len(drives))
    forces, efforts = to_world @ unknowns[:count], unknowns[count:]
    arms = drives[:, columns.ARMS :] * drives[:, columns.LEVER, None]
    joints = hand_jacobian(grasp)[kept].T @ forces - arms.T @ efforts
    one_way = efforts[np.isin(drives[:, columns.TYPE], (columns.TENDON, columns.STOP))]
    cones = [
        unknowns[3 * i : 3 * i + 3] * np.array([[share * mu], [1], [1]])
        for i, mu in enumerate(contacts[:, columns.FRICTION])
    ]
    crowds = (
        (contacts[:, columns.PARENT, None] == contacts[:, columns.PARENT]).sum(axis=1)
        if loose
        else np.ones(count // 3)
    )
    weights = np.diag(
        np.append(np.outer(crowds, [1, TANGENT_WEIGHT, TANGENT_WEIGHT]), [EFFORT_WEIGHT] * len(drives))
    )
    if loose:
        joints /= np.where(tables.joint_table[:, columns.PRISMATIC, None], 1.0, tables.length)
        weights, joints = weights + JOINT_WEIGHT * joints.T @ joints, joints[:0]
    fixed = bounds[:, 0] == bounds[:, 1]
    balance, pressures = (
        np.vstack([grasp_map(grasp)[:, kept] @ forces, joints]),
        np.vstack([one_way, unknowns[:count:3]]),
    )
    x = solve_quadratic(
        weights,
        -unknowns[:count:3].sum(axis=0),
        equal=(np.vstack([balance, efforts[fixed]]), np.append(np.zeros(len(balance)), bounds[fixed, 0])),
        at_most=(
            np.vstack([-pressures, -efforts[~fixed], efforts[~fixed]]),
            np.concatenate([np.zeros(len(pressures)), -bounds[~fixed, 0], bounds[~fixed, 1]]),
        ),
        cones=cones,
    )
    return None if x is None else x[count:]


def _held_at(fixed: Mask, values: Array) -> Array:
    return np.where(fixed[:, None], values[:, None], (-np.inf, np.inf))

"""Put a state of a stage before the verifier, as the arrays of its `linear_grasp`, whose parts take far
longer to make."""

import numpy as np

from passivegrasp.engines.local.following.fixed_contacts import crossed
from passivegrasp.engines.local.following.stage import JOINT_MOTION, OBJECT, Stage, state_parts
from passivegrasp.model import tables as columns
from passivegrasp.model.tables import ARMS, AXIS, POINT, RUB, Tables, layout
from passivegrasp.model.values import Array
from passivegrasp.model.verifier import verified
from passivegrasp.scenes.linear_grasp import Loaded
from passivegrasp.scenes.participants import Mask


def is_equilibrium(chains: Mask, stage: Stage, state: Array, wrench: Array, floor: float) -> bool:
    """Return whether the state's forces obey the exact laws under a wrench, in the pose that they have led
    to.

    `floor` is a force that stands for the grasp's, if the object lies loose.
    """
    _, local, efforts = state_parts(stage, state)
    forces, moments, torques = Loaded.of(chains, stage, local)
    on_object, rows, count = stage.contacts["pushed"] == OBJECT, stage.rows, len(stage.parents)
    own, pressures = stage.contacts[on_object], local[on_object, 0]
    contacts = np.empty((len(own), columns.CONTACT_COLUMNS))
    contacts[:, POINT : POINT + 3], contacts[:, AXIS : AXIS + 3], contacts[:, RUB:] = (
        own["point"],
        own["normal"],
        own["rub"],
    )
    contacts[:, columns.FRICTION], contacts[:, columns.PARENT] = own["friction"], own["link"]
    contacts[:, columns.STIFFNESS], contacts[:, columns.GAP] = own["stiffness"], -pressures / own["stiffness"]
    contacts[:, columns.TORSION], contacts[:, columns.ADHESION] = (
        own["friction"] * own["radius"],
        own["adhesion"],
    )
    joints, velocities, spins = (
        np.zeros((count, columns.JOINT_COLUMNS)),
        stage.twists[:, :3],
        stage.twists[:, 3:],
    )
    joints[:, columns.PRISMATIC] = sliding = np.count_nonzero(spins, axis=1) == 0
    joints[:, POINT : POINT + 3], joints[:, AXIS : AXIS + 3] = (
        crossed(spins, velocities),
        np.where(sliding[:, None], velocities, spins),
    )
    joints[:, columns.PARENT], joints[:, columns.BIAS] = (
        stage.parents,
        stage.constant[6:] + torques[~on_object].sum(axis=0),
    )
    # With no motion, a rigid row may have any effort within its range.
    rigid, drives = np.isinf(rows["stiffness"]), np.zeros((len(rows), ARMS + count))
    stretch = np.where(rigid, 0.0, rows["stiffness"]) * (
        rows["travel"] + stage.arms @ state[JOINT_MOTION : JOINT_MOTION + count]
    )
    drives[:, columns.TYPE], drives[:, columns.LEVER], drives[:, ARMS:] = (
        columns.SERVO,
        rows["lever"],
        stage.arms,
    )
    drives[:, columns.LOWEST], drives[:, columns.HIGHEST] = rows["lowest"], rows["highest"]
    at = layout(len(own), count, len(rows), True)
    exact = np.zeros(at.size)
    exact[at.wrench], exact[at.forces], exact[at.moments] = (
        wrench,
        forces[on_object].ravel(),
        moments[on_object],
    )
    exact[at.torques], exact[at.efforts] = -torques[on_object].sum(axis=0), efforts
    exact[at.commands] = np.where(rigid, efforts, rows["command"] - stretch)
    length = float(np.sqrt((own["point"] ** 2).sum() / max(len(own), 1))) or 1.0
    tables = Tables((), (), [], contacts, joints, drives, np.zeros((0, at.size + 1)), [], length, 0.0, at)
    tables.fixed_preload = max(float(pressures.max(initial=0.0)), floor)
    return verified(tables, exact, 0.0)

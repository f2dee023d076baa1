"""A start for the local solve from `hold`'s damped steps, which get through where Newton's method stalls."""

import numpy as np

from passivegrasp.engines.local.following import follower, mechanics
from passivegrasp.engines.local.following.fixed_contacts import FixedContacts
from passivegrasp.engines.local.kernels.problem import LEVEL, ONE
from passivegrasp.engines.local.questions import Question
from passivegrasp.engines.outcome import INTERRUPTED
from passivegrasp.model.values import Array

_FAR = 20.0  # of the grasp's size, and radians: an equilibrium may need any motion, but few need more
_LEEWAY = 2.0  # times the reach, so that a snap within it is no loss
_START_TOLERANCE = 0.01
_FAINT = 1e-4  # of the preload: the steps do not feel a smaller load


def damped_start(question: Question, gradual: bool, deadline: float) -> Array | None:
    """Return a point at which the question's load is nearly in balance.

    A `gradual` load rises from zero, and as much of it as possible will do. A sudden one is quicker to try,
    and suits a grasp that holds it but fails at rest.
    """
    tables, goal, readout = question.tables, question.goal, question.readouts[0]
    wrench = readout[tables.layout.wrench, ONE] + goal.top * readout[tables.layout.wrench, LEVEL]
    force, none = tables.force_of(wrench), np.zeros(6)
    if gradual and force <= _FAINT * tables.preload:
        return None
    ray, cap, base = (wrench / force, force, none) if gradual else (none, 0.0, wrench)
    shift, turn = (
        min(_FAR * tables.length, _LEEWAY * tables.reach.shift),
        min(_FAR, _LEEWAY * tables.reach.turn),
    )
    asked = mechanics.Loading(ray, cap, base, shift, turn, _START_TOLERANCE, question.uncertainty_deg)
    follower.warm_up()
    contacts = FixedContacts(tables)
    path = follower.walk_up(contacts, asked, deadline, patient=False)
    useful = min(cap, cap * goal.bottom / goal.top) if goal.top > 0 else cap
    if path.load >= useful and path.doubt != INTERRUPTED:  # to verify takes as long as to walk
        path = follower.certified(contacts, path, asked, deadline, patient=False)
    if path.doubt == INTERRUPTED:
        raise KeyboardInterrupt
    if path.load < useful or path.state is None:
        return None
    return question.point_near(path.state, goal.top * min(path.load / cap, 1.0) if cap else goal.top)

"""Load or compile each group of kernels when a question first needs it. Compiling is announced on stderr.

Each group is called once, on a ball that is pushed off a table.
"""

import math

import numpy as np

from passivegrasp.engines.clock import loaded_once
from passivegrasp.engines.local.kernels.climbing import attempt
from passivegrasp.engines.local.kernels.creeping import creep
from passivegrasp.engines.local.kernels.problem import ONE, new_work
from passivegrasp.engines.local.kernels.tracing import trace
from passivegrasp.engines.local.questions import Question, ask_max_load
from passivegrasp.engines.outcome import Settings
from passivegrasp.engines.tree.guide import FAMILIES, PLAIN, fitted_weights
from passivegrasp.engines.tree.kernels import handover
from passivegrasp.engines.tree.kernels.diving import Effort, dive
from passivegrasp.engines.tree.kernels.nodes import root_node
from passivegrasp.model.compiling import announcing, interruptibly
from passivegrasp.model.grasp import Grasp
from passivegrasp.model.parts import Contact
from passivegrasp.model.values import Array


@loaded_once
def load_local_solve() -> None:
    with announcing("the search for equilibria", "10 seconds"):
        question, point = _ball()
        attempt(question.problem, question.goal, point, 0.0, 0, point.copy(), new_work())
        question.states(point)


@loaded_once
def load_ascent() -> None:
    with announcing("the steps of the safe load", "4 seconds"):
        question, point = _ball()
        path, proved = np.zeros((0, len(point))), np.zeros(0, np.int64)
        trace(question.problem, question.goal, point, 1.0, path, proved, new_work())


@loaded_once
def load_creeping() -> None:
    with announcing("the search for distant equilibria", "2 seconds"):
        question, point = _ball()
        creep(question.problem, point, new_work())


@loaded_once
def load_tree() -> None:
    with announcing("the search for proofs", "20 seconds"):
        for family in FAMILIES:
            fitted_weights(family)
        question, point = _ball()
        interruptibly(
            dive,
            question.problem,
            PLAIN,
            question.goal,
            root_node(1),
            1.0,
            point,
            Effort(0, True, True, 0.0),
            new_work(),
        )


@loaded_once
def load_handover() -> None:
    with announcing("the careful solve of hard proofs", "2 seconds"):
        from passivegrasp.engines.tree import fallback  # noqa: F401

        (question, point), node = _ball(), root_node(1)
        handover.violated_row(question.problem, node, point, 0.0, 1.0, point.copy())
        interruptibly(handover.divide, question.problem, PLAIN, node, point)
        handover.proves(question.problem, point, 1.0, 0.0)


def warm_up() -> None:
    """Load all that most questions need."""
    load_local_solve()
    load_ascent()
    load_creeping()
    load_tree()


def _ball() -> tuple[Question, Array]:
    tables = Grasp([Contact("table", (0, 0, -1), (0, 0, 1), 0.5)])._tables
    question = ask_max_load(tables, np.array([1.0, 0, 0, 0, 0, 0]), 1.0, Settings(0.0, math.inf))
    return question, np.eye(question.problem.matrix.shape[1])[ONE]

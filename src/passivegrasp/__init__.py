"""Which loads does a grasp hold passively?

Names load on first use, so that a program pays only for the packages that it needs. Type checkers and
editors read the imports below instead; a test keeps the two lists alike.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from passivegrasp.version import __version__ as __version__

if TYPE_CHECKING:
    from passivegrasp.batch import Labels, label, read_labels
    from passivegrasp.batch.evaluation import Evaluation, evaluate
    from passivegrasp.engines.paper import PaperEngine
    from passivegrasp.files import example, load, parse_grasp, save
    from passivegrasp.files.scene_file import load_scene
    from passivegrasp.files.task_file import load_task
    from passivegrasp.hands import Body, Hand, Pose, load_hand
    from passivegrasp.metrics import ActiveLoadResult, ClassicalMetrics, active_load, classical_metrics
    from passivegrasp.model.equilibrium import Equilibrium
    from passivegrasp.model.errors import (
        GraspWarning,
        InputError,
        Interrupted,
        PassiveGraspError,
        SolverError,
    )
    from passivegrasp.model.grasp import Grasp
    from passivegrasp.model.pads import pad_contacts
    from passivegrasp.model.parts import Contact, Drive, HandState, Joint, Limit, Linear, Mesh
    from passivegrasp.model.task import Task
    from passivegrasp.model.variation import Variation
    from passivegrasp.planning import PlannedGrasp, PlanResult, SqueezeResult, plan, squeeze
    from passivegrasp.queries.check import check
    from passivegrasp.queries.check_task import TaskResult, check_task
    from passivegrasp.queries.hold import hold
    from passivegrasp.queries.hold_result import HoldResult
    from passivegrasp.queries.load_map import MapResult, load_map
    from passivegrasp.queries.max_load import max_load
    from passivegrasp.queries.optimal_commands import optimal_commands
    from passivegrasp.queries.results import (
        CheckResult,
        CommandsResult,
        MaxLoadResult,
        SafeLoadResult,
        SolveResult,
        TaskCommandsResult,
    )
    from passivegrasp.queries.robustness import RobustnessResult, robustness
    from passivegrasp.queries.safe_load import safe_load
    from passivegrasp.queries.sizing import SizeResult, size
    from passivegrasp.queries.solve import solve
    from passivegrasp.queries.sweep import SweepResult, sweep
    from passivegrasp.queries.task_commands import task_commands
    from passivegrasp.report import plot, write_report, write_sign_off
    from passivegrasp.scenes import Scene
    from passivegrasp.scenes.importing.report import ImportReport, import_grasp, import_report

_EXPORTS = {
    "model.errors": "GraspWarning InputError Interrupted PassiveGraspError SolverError",
    "model.parts": "Contact Drive HandState Joint Limit Linear Mesh",
    "model.pads": "pad_contacts",
    "model.grasp": "Grasp",
    "model.variation": "Variation",
    "model.equilibrium": "Equilibrium",
    "engines.paper": "PaperEngine",
    "queries.results": "CheckResult CommandsResult MaxLoadResult SafeLoadResult SolveResult "
    "TaskCommandsResult",
    "queries.check": "check",
    "queries.hold": "hold",
    "queries.hold_result": "HoldResult",
    "queries.max_load": "max_load",
    "queries.optimal_commands": "optimal_commands",
    "queries.robustness": "RobustnessResult robustness",
    "queries.safe_load": "safe_load",
    "queries.task_commands": "task_commands",
    "queries.sizing": "SizeResult size",
    "queries.solve": "solve",
    "queries.load_map": "MapResult load_map",
    "queries.sweep": "SweepResult sweep",
    "model.task": "Task",
    "queries.check_task": "TaskResult check_task",
    "metrics": "ActiveLoadResult ClassicalMetrics classical_metrics active_load",
    "files": "example load parse_grasp save",
    "files.task_file": "load_task",
    "hands": "Body Hand Pose load_hand",
    "scenes": "Scene",
    "scenes.importing.report": "ImportReport import_grasp import_report",
    "files.scene_file": "load_scene",
    "report": "plot write_report write_sign_off",
    "planning": "PlannedGrasp PlanResult SqueezeResult plan squeeze",
    "batch.evaluation": "Evaluation evaluate",
    "batch": "Labels label read_labels",
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names.split()}
__all__ = [
    "ActiveLoadResult",
    "Body",
    "CheckResult",
    "ClassicalMetrics",
    "CommandsResult",
    "Contact",
    "Drive",
    "Equilibrium",
    "Evaluation",
    "Grasp",
    "GraspWarning",
    "Hand",
    "HandState",
    "HoldResult",
    "ImportReport",
    "InputError",
    "Interrupted",
    "Joint",
    "Labels",
    "Limit",
    "Linear",
    "MapResult",
    "MaxLoadResult",
    "Mesh",
    "PaperEngine",
    "PassiveGraspError",
    "PlanResult",
    "PlannedGrasp",
    "Pose",
    "RobustnessResult",
    "SafeLoadResult",
    "Scene",
    "SizeResult",
    "SolveResult",
    "SolverError",
    "SqueezeResult",
    "SweepResult",
    "Task",
    "TaskCommandsResult",
    "TaskResult",
    "Variation",
    "active_load",
    "check",
    "check_task",
    "classical_metrics",
    "evaluate",
    "example",
    "hold",
    "import_grasp",
    "import_report",
    "label",
    "load",
    "load_hand",
    "load_map",
    "load_scene",
    "load_task",
    "max_load",
    "optimal_commands",
    "pad_contacts",
    "parse_grasp",
    "plan",
    "plot",
    "read_labels",
    "robustness",
    "safe_load",
    "save",
    "size",
    "solve",
    "squeeze",
    "sweep",
    "task_commands",
    "write_report",
    "write_sign_off",
]


if not TYPE_CHECKING:  # hidden from type checkers, which would otherwise accept any misspelt name

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'passivegrasp' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"passivegrasp.{_MODULES[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return __all__

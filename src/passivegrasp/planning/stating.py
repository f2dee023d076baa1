"""State a trial as a planned grasp, in the object's frame."""

import math
from dataclasses import replace

from passivegrasp.engines.local.following.follower import follow
from passivegrasp.hands.mechanism.names import name_of
from passivegrasp.hands.mechanism.versions import control_addresses
from passivegrasp.model.equilibrium import Equilibrium
from passivegrasp.model.parts import HandState
from passivegrasp.model.values import Array, rounded
from passivegrasp.planning.result import PlannedGrasp
from passivegrasp.planning.trials import Problem, Trial
from passivegrasp.scenes.imported_grasp import imported_grasp


def planned_grasp(problem: Problem, trial: Trial, rank: int, meshes: bool) -> PlannedGrasp | None:
    """Return the grasp, if the verifier accepts it at rest."""
    assert trial.run is not None and trial.weakest is not None
    assembly, run, notes = problem.assembly, trial.run, list[str]()
    hand, model, scene = assembly.hand, assembly.model, problem.scene(run)
    stated = imported_grasp(
        scene._mechanics, replace(assembly.stating, name=f"{assembly.stating.name}, grasp {rank}"), notes
    )
    resting, exact = follow(scene._mechanics, problem.demand.loading._replace(cap=0.0), math.inf).stated
    if stated.grasp is None or resting is None or exact is None:
        return None
    actuators = {name_of(model, "actuator", a): at for a, at in enumerate(control_addresses(model).tolist())}

    def by_joint(qpos: Array) -> dict[str, float]:
        return dict(zip(hand.joints, assembly.joint_values(qpos).round(12).tolist(), strict=True))

    efforts = assembly.efforts(run.qpos, (run.controls[-1], scene._simulation()[1].act)).round(12)
    state = HandState(
        position=rounded(run.frame.position),
        wxyz=tuple(run.frame._wxyz.round(12).tolist()),
        joints=by_joint(run.qpos),
        commands=dict(zip([actuator.name for actuator in hand.actuators], efforts.tolist(), strict=True)),
        approach=rounded(run.frame.rotation @ run.approach),
        pregrasp=by_joint(run.pregrasp),
        controls=[
            {name: round(float(stage[at]), 12) + 0.0 for name, at in actuators.items()}
            for stage in run.controls
        ],
    )
    grasp = replace(scene._finished(stated.grasp, meshes, scene._mechanics.first), hand=state)._with_scene(
        scene
    )
    return PlannedGrasp(
        grasp=grasp,
        score=trial.score,
        weakest=trial.weakest,
        equilibrium=Equilibrium(resting, exact, 0.0),
        penetration=max(stated.found.depths.values(), default=0.0),
        warnings=tuple(notes),
    )

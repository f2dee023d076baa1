"""One seeded query, and the judgement of its answer."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

import passivegrasp as pg
from benchmarks.soundness.backwards import Known, known_grasp
from benchmarks.soundness.further_laws import known_pads, known_patches, known_soft_grasp
from benchmarks.soundness.referee import violation
from passivegrasp.model.values import Array

KINDS = ("check", "max_load", "optimal_commands", "safe_load", "check, two frames")
FAMILIES: dict[str, Callable[[np.random.Generator, int], Known]] = {
    "paper": known_grasp,
    "further": known_soft_grasp,
    "patches": known_patches,
    "pads": known_pads,
    "reach": partial(known_soft_grasp, bounded=True),
}
SLACK = 1e-6  # the verifier's tolerance


@dataclass
class Trial:
    """`fault` says what is wrong with the answer, if anything."""

    seed: int
    kind: str
    known: Known
    result: Any
    fault: str | None


def run_trial(seed: int, most_contacts: int = 6, time_limit: float = 10.0, family: str = "paper") -> Trial:
    """Ask one query about a grasp that is known to hold its wrench."""
    rng = np.random.default_rng(seed)
    known, kind = FAMILIES[family](rng, most_contacts), KINDS[seed % len(KINDS)]
    grasp, wrench, fault = known.grasp, known.wrench, None
    options: dict[str, Any] = {"time_limit": time_limit, "threads": 1}
    result: Any
    if kind == "check" or not wrench.any():
        result = pg.check(grasp, wrench, **options)
        fault = "a load that holds is called unstable" if result.status == "unstable" else None
    elif kind == "max_load":
        result = pg.max_load(grasp, wrench, rng.choice([1.0, 3.0, 100.0]), **options)
        if result.status == "never" or result.upper < 1 - SLACK:
            fault = f"a load that holds is above upper, {result.upper}"
    elif kind == "optimal_commands":
        result = pg.optimal_commands(grasp, wrench, **options)
        peak = max(map(abs, grasp.commands.values()), default=0.0)
        if result.status == "impossible" or (result.lower or 0.0) > peak * (1 + SLACK):
            fault = f"commands that hold, {peak}, are below lower, {result.lower}"
        elif (
            result.status == "optimal"
            and pg.check(grasp.with_torques(result.commands), wrench, **options).status == "unstable"
        ):
            fault = "the commands do not pass check"
    elif kind == "safe_load":
        result = pg.safe_load(grasp, wrench, 3.0, **options)
        if result.status in ("bounded", "never"):
            failing = (result.upper or 0.0) * wrench
            fault = _refutation(pg.check(grasp, failing, **options))
        if result.proved and result.lower:
            passed = pg.check(grasp, rng.random() * result.lower * wrench, **options)
            fault = "a load on a proved way fails" if passed.status == "unstable" else fault
    else:
        wrench = wrench * rng.uniform(-1, 3, 6)
        result = pg.check(grasp, wrench, **options)
        other = pg.check(*moved(grasp, wrench, rng), **options)
        if {result.status, other.status} == {"stable", "unstable"}:
            fault = _refutation(result if result.status == "stable" else other)
    if result.equilibrium is not None and (error := _violation(result)) > SLACK:
        fault = f"the equilibrium breaks a law by {error:.1e}"
    return Trial(seed, kind, known, result, fault)


def moved(grasp: pg.Grasp, wrench: Array, rng: np.random.Generator) -> tuple[pg.Grasp, Array]:
    """Return the same grasp and load in another frame, with the contacts in another order."""
    turn = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    turn *= np.linalg.det(turn)
    shift = grasp._tables.length * rng.normal(size=3)
    contacts = [
        replace(
            c,
            position=turn @ c.position + shift,
            normal=turn @ c.normal,
            rubs_at=None if c.rubs_at is None else turn @ c.rubs_at + shift,
        )
        for c in grasp.contacts
    ]
    joints = [replace(j, origin=turn @ j.origin + shift, axis=turn @ j.axis) for j in grasp.joints]
    contacts = [contacts[k] for k in rng.permutation(len(contacts))]
    centre = turn @ grasp.center_of_mass + shift
    turned = np.concatenate([turn @ wrench[:3], turn @ wrench[3:]])
    return replace(grasp, contacts=contacts, joints=joints, center_of_mass=centre), turned


def _violation(result: Any) -> float:
    return violation(result.grasp, result.equilibrium.to_dict(), result.normal_uncertainty_deg)


def _refutation(result: Any) -> str | None:
    """An equilibrium refutes a proof, unless it uses the tolerance that the boundary is granted."""
    if result.status == "stable" and _violation(result) < 1e-10:
        return "a load that was proved to fail has an equilibrium"
    return None

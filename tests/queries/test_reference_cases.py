"""The certified answers in tests/cases, with every equilibrium checked by a second verifier."""

import json
from pathlib import Path

import numpy as np
import pytest

import passivegrasp as pg
from benchmarks.soundness.referee import violation

FOLDER = Path(__file__).parents[1] / "cases"
CASES = {
    f"{file.stem}:{number}": json.loads(line)
    for file in sorted(FOLDER.glob("*.jsonl"))
    for number, line in enumerate(file.read_text().splitlines(), 1)
}
QUERIES = {"check": pg.check, "max": pg.max_load, "commands": pg.optimal_commands, "safe": pg.safe_load}
RELATIVE, ABSOLUTE = 1e-4, 1e-5  # the references come from a solver with tolerances of its own


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_reference_case(case):
    grasp = pg.load(FOLDER / "grasps" / f"{case['grasp']}.json").with_torques(case.get("torques", {}))
    load = np.array(case.get("wrench") or case["direction"])
    options = {key: case[key] for key in ("normal_uncertainty_deg", "cap") if key in case}
    answer = json.loads(json.dumps(QUERIES[case["query"]](grasp, load, **options).to_dict(), allow_nan=False))

    if "expect" in case:
        assert answer["status"] == case["expect"]
    else:
        assert answer["status"] in ("bounded", "at_cap", "optimal")
        assert 0 <= answer["upper"] - answer["lower"] <= 1e-3 * answer["upper"] + ABSOLUTE
        assert answer["upper"] >= case.get("at_least", 0) * (1 - RELATIVE) - ABSOLUTE
        assert answer["lower"] <= case.get("at_most", np.inf) * (1 + RELATIVE) + ABSOLUTE
    if answer["status"] != "unstable":
        held = load * answer["lower"] if "direction" in case else load
        assert answer["equilibrium"]["wrench"] == pytest.approx(held, rel=1e-9, abs=1e-12)
        assert violation(grasp, answer["equilibrium"], case["normal_uncertainty_deg"]) <= 1e-6
    if case["query"] == "commands":
        assert max(map(abs, answer["commands"].values())) == answer["upper"]
        assert pg.check(grasp.with_torques(answer["commands"]), load, **options).status == "stable"

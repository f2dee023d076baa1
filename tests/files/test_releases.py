"""What each release wrote opens whole. The samples were written by those releases, and never change."""

from pathlib import Path

import numpy as np
import pytest

import passivegrasp as pg

SAMPLES = Path(__file__).parents[1] / "samples"


def test_a_plan_of_1_1_0_opens_and_saves_again(tmp_path):
    grasp = pg.load(SAMPLES / "v1.1.0" / "grasp_1.json")
    pg.save(grasp, tmp_path / "again.json")
    for each in (grasp, pg.load(tmp_path / "again.json")):
        assert each.hand.commands == {"left": 10, "right": 10} and each.hand.controls is None
        assert (len(each.contacts), each.normal_uncertainty_deg, each.scene) == (6, 2.5, None)
        assert {mesh.role for mesh in each.meshes} == {"hand", "object"}
        assert pg.check(each, (0, 0, 0)).status == "stable"


def test_an_import_of_1_1_0_keeps_its_meaning():
    """It has a mass, but no weight acts unless the file says where down is."""
    grasp = pg.load(SAMPLES / "v1.1.0" / "servos.yaml")
    assert [(drive.type, drive.stiffness) for drive in grasp.drives] == [("servo", 2000)] * 2
    held = pg.hold(grasp, (0, 0, 1))
    assert grasp.mass == 0.2 and not held.base.any() and not held.moving
    # Each jaw's four default contacts, of 10 kN/m each, are in series with its servo.
    assert held.load == pytest.approx(2 * 0.7 * 10 * 40_000 / 42_000, rel=0.015)


def test_labels_of_1_1_0_open():
    labels = pg.read_labels(SAMPLES / "v1.1.0" / "labels")
    (row,) = labels.to_arrow().to_pylist()
    assert (labels.version, row["id"], row["contacts"]) == ("1.1.0", "servos.yaml", 8)
    assert row["hold_load_min"] == pytest.approx(13.3, abs=0.1)


def test_an_import_of_2_0_0_opens_with_its_scene():
    grasp, scene = (
        pg.load(SAMPLES / "v2.0.0" / "box.json"),
        pg.load_scene(SAMPLES / "v2.0.0" / "box.json.scene.xml"),
    )
    for held in (pg.hold(grasp, (0, 1, 0)), pg.hold(scene, (0, 1, 0))):
        assert held.moving and held.load == pytest.approx(np.sqrt(14**2 - (0.2 * 9.80665) ** 2), rel=0.02)

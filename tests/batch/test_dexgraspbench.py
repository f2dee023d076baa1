"""DexGraspBench's layout and test, with a hand of two servo jaws whose loads are known."""

import numpy as np
import pytest
from batch.pinches import rows_of

import passivegrasp as pg

JAWS = """<mujoco><worldbody><body pos="0 0 0.02" euler="0 0 90"><geom size="0.005" pos="0 0 -0.1"/>
  <body pos="0 0.05 -0.02"><joint name="a" type="slide" axis="0 -1 0" damping="5"/>
    <geom type="box" size="0.03 0.005 0.03" pos="0 0.005 0"/></body>
  <body pos="0 -0.05 -0.02"><joint name="b" type="slide" axis="0 1 0" damping="5"/>
    <geom type="box" size="0.03 0.005 0.03" pos="0 -0.005 0"/></body>
  </body></worldbody>
  <actuator><position joint="a" kp="500"/><position joint="b" kp="500"/></actuator></mujoco>"""
CUBE = "".join(f"v {x} {y} {z}\n" for x in (-1, 1) for y in (-1, 1) for z in (-1, 1))
STILL = [0, 0, 0, 1, 0, 0, 0]


def record(squeeze=0.01, opening=0.0, start=STILL, wrist=STILL, end=None, **changes):
    """Jaws that touch a 40 mm cube after 30 mm, and press with 500 N/m for the rest."""
    stages = {
        "pregrasp_qpos": (start, opening),
        "grasp_qpos": (wrist, 0.03),
        "squeeze_qpos": (end or wrist, 0.03 + squeeze),
    }
    found = {key: np.array([*pose, jaw, jaw], float) for key, (pose, jaw) in stages.items()}
    return (
        found
        | {"obj_path": "assets/things/cube", "obj_scale": 0.02, "obj_pose": np.array(STILL, float)}
        | changes
    )


def turned(degrees):
    return [0, 0, 0, np.cos(np.radians(degrees) / 2), 0, 0, np.sin(np.radians(degrees) / 2)]


@pytest.fixture
def judged(label, tmp_path):
    def judge(records, **options):
        top = tmp_path / "bench"
        for folder in ("assets/hand/jaws", "assets/things/cube/urdf/meshes", "output/run/graspdata"):
            (top / folder).mkdir(parents=True)
        (top / "assets/hand/jaws/hand.xml").write_text(JAWS)
        (top / "assets/things/cube/urdf/meshes/piece.obj").write_text(CUBE)
        for name, each in records.items():
            np.save(top / f"output/run/graspdata/{name}.npy", each)
        return rows_of(label(top, **{"hand": top / "assets/hand/jaws/hand.xml"} | options))

    return judge


def test_the_test_of_success(judged):
    rows = judged(
        {
            "firm": record(),
            "weak": record(squeeze=0.001),
            "arriving": record(start=[0.04, 0, -0.07, 1, 0, 0, 0], opening=-0.025),
            "aslant": record(start=turned(8), wrist=turned(8)),
            "twisting": record(end=turned(25)),
            "deep": record(opening=0.042),
            "roundabout": record(obj_path="/home/me/assets/Bench/assets/things/scenes/floating/../../cube"),
        }
    )
    assert {row["status"] for row in rows.values()} == {"ok"}
    assert {name for name, row in rows.items() if not row["success"]} == {"weak", "twisting", "deep"}
    for name in ("firm", "arriving"):
        assert rows[name]["hold_load_pos_z"] == pytest.approx(2 * 0.6 * 500 * 0.01, rel=0.05)
    assert rows["twisting"]["hold_load_min"] > 2  # it is held well, but has turned too far
    assert rows["deep"]["penetration"] == pytest.approx(0.012, rel=0.05) and "12 mm" in rows["deep"]["reason"]
    assert rows["arriving"]["penetration"] < 5e-4


def test_what_cannot_be_judged_is_an_error_row(judged):
    bad = {
        "quaternion has length 0": record(start=[0] * 7),
        "obj_pose is no pose": record(obj_pose=np.zeros(7)),
        "tabletop setting": record(obj_path="assets/things/scenes/tabletop_ur10e/../../cube"),
        "lift_qpos": record(lift_qpos=np.zeros(9)),
        "--hand": {key: np.append(v, 0) if "qpos" in key else v for key, v in record().items()},
        "no convex pieces": record(obj_path="assets/things/ball"),
    }
    rows = judged({f"{k}": each for k, each in enumerate(bad.values())})
    for k, words in enumerate(bad):
        assert rows[str(k)]["status"] == "error" and words in rows[str(k)]["reason"]


@pytest.mark.parametrize(
    ("options", "words"),
    [({"hand": "gripper"}, "MJCF"), ({"variation": pg.Variation(position=0.001)}, "cannot vary")],
)
def test_what_no_record_allows_is_refused(judged, options, words):
    with pytest.raises(pg.InputError, match=words):
        judged({"firm": record()}, **options)


def test_the_friction_can_vary(judged):
    row = judged({"firm": record()}, variation=pg.Variation(friction=(0.3, 0.301)), samples=1)["firm"]
    assert row["robust_load"] == pytest.approx(2 * 0.3 * 500 * 0.01, rel=0.05)


def test_published_grasps(label, models):
    """The benchmark's own code passes every grasp of the bottle."""
    rows = rows_of(label(models / "dexgraspbench", first=6, time_limit=60))
    assert [(row["success"], row["hold_load_min"] >= 1) for row in rows.values()] == [(True, True)] * 6

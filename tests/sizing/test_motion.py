"""A motion's loads against closed forms, from arrays and from tables."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import passivegrasp as pg

G = 9.80665
TIMES = np.linspace(0, 0.5, 251)


def turning(angles, axis="z"):
    poses = np.tile(np.eye(4), (len(angles), 1, 1))
    poses[:, :3, :3] = Rotation.from_euler(axis, np.reshape(angles, (-1, 1))).as_matrix()
    return poses


def test_the_loads_are_in_the_grasps_frame(pads):
    poses = turning(
        np.full(len(TIMES), np.pi / 2), "x"
    )  # the grasp's y is up, and its z along the world's −y
    poses[:, 1, 3] = 3 * TIMES**2 / 2
    task = pg.Task.motion(TIMES, poses, pads())
    assert task.path and task.positions == pytest.approx(TIMES)
    assert task.wrenches == pytest.approx(np.tile([0, -2 * G, 2 * 3, 0, 0, 0], (len(TIMES), 1)), abs=1e-6)


def test_a_spin_up_has_centripetal_tangential_and_gyroscopic_loads(pads):
    inertia, rate, arm = np.array([[2, 0, 1], [0, 3, 0], [1, 0, 4]]) * 1e-2, 30.0, 0.1
    task = pg.Task.motion(TIMES, turning(rate * TIMES**2 / 2), pads(center_of_mass=(arm, 0, 0)), inertia)
    spin, one = rate * TIMES, np.ones(len(TIMES))
    expected = [
        2 * arm * spin**2,
        -2 * arm * rate * one,
        -2 * G * one,
        -0.01 * rate * one,
        -0.01 * spin**2,
        -0.04 * rate * one,
    ]
    assert task.wrenches == pytest.approx(np.transpose(expected), rel=5e-3, abs=0.01)


@pytest.mark.parametrize(
    ("body", "radii"),
    [("box:0.04,0.06,0.1", (0.04**2 + 0.1**2) / 12), ("cylinder:0.02,0.1", 0.02**2 / 4 + 0.1**2 / 12)],
)
def test_the_inertia_is_that_of_the_imported_body_as_it_lies(body, radii, tmp_path):
    pose = pg.Pose(euler=(90, 0, 0), axes="xyz", degrees=True)  # its y is then along the grasp's z
    pg.save(pg.import_grasp("jaws:0.02,0.02,0.08", body, pose=pose, close=True, mass=3), tmp_path / "g.json")
    task = pg.Task.motion(TIMES, turning(10 * TIMES**2 / 2), pg.load(tmp_path / "g.json"))
    assert task.wrenches[:, 5] == pytest.approx(-3 * radii * 10, rel=2e-3)


def trapezoid(times):
    ramps = np.maximum(times[:, None] - [0.1, 0.25, 0.55, 0.7], 0) ** 2 / 2
    return 10 * ramps @ [1, -1, -1, 1], 10


def quintic(times):
    share = ((times - 0.1) / 0.6).clip(0, 1)
    return 0.6 * (10 * share**3 - 15 * share**4 + 6 * share**5), 10 / np.sqrt(3) / 0.6


def cubic(times):
    return 1.5 * (3 * (times / 0.9) ** 2 - 2 * (times / 0.9) ** 3), 9 / 0.81


def creep(times):
    return 0.002 * times, 0


@pytest.mark.parametrize("move", [trapezoid, quintic, cubic, creep])
@pytest.mark.parametrize(
    ("period", "clock", "metres", "seconds"),
    [
        (0.012, "even", 9, 9),
        (0.001, "even", 4, 9),
        (0.004, "uneven", 5, 6),
        (0.004, "uneven", 4, 4),
        (1 / 300, "even", 5, 3),
        (0.004, "late", 5, 4),
    ],
)
def test_a_controllers_log_keeps_true_peaks_and_gains_no_false_ones(
    pads, move, period, clock, metres, seconds
):
    times = np.arange(0, 0.9001, period)
    jittered = times + np.random.default_rng(1).uniform(-0.3, 0.3, len(times)) * period
    heights, peak = move(jittered if clock == "uneven" else times)
    stamps = (times if clock == "even" else jittered).round(seconds)
    task = pg.Task.motion(stamps, np.outer((heights + 0.31234).round(metres), [0, 0, 1]), pads())
    assert 0.98 < -task.wrenches[:, 2].min() / (2 * (G + peak)) < 1.04


def test_rounded_angles_give_no_false_moment(pads):
    poses = turning(np.radians(np.degrees(2 * TIMES).round(2)))
    task = pg.Task.motion(TIMES, poses, pads(center_of_mass=(0.2, 0, 0)), 0.01)
    assert task.wrenches[:, :2] == pytest.approx(
        np.tile([2 * 0.2 * 2**2, 0], (len(TIMES), 1)), abs=0.03 * 2 * G
    )


def test_a_stop_brakes_along_the_path_and_keeps_its_bend_at_first(pads):
    circle = 0.5 * np.column_stack([np.cos(4 * TIMES), np.sin(4 * TIMES), 0 * TIMES])
    task = pg.Task.motion(TIMES, circle, pads(), emergency_stop=12)
    assert not task.path and task.names[:3] == (None, "emergency stop", "emergency stop")
    outwards, along = np.array([np.cos(1), np.sin(1), 0]), np.array([-np.sin(1), np.cos(1), 0])
    expected = 2 * (np.array([8 * outwards, 8 * outwards + 12 * along, 12 * along]) - [0, 0, G])
    assert task.wrenches[task.positions == 0.25, :3] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"times": [0, 0.01, 0.01, 0.03]}, "row 2 repeats the time 0.01 s"),
        ({"times": [0, 0.02, 0.01, 0.03]}, "row 2 falls from 0.02 s to 0.01 s"),
        ({"times": [0, 1, np.nan, 3]}, "row 2 has a number that is not finite"),
        ({"times": [0, 1]}, "at least 3"),
        ({"times": "soon"}, "list of numbers"),
        ({"poses": np.zeros((4, 7))}, r"the shape is \(4, 7\)"),
        ({"poses": 2 * turning([0] * 4)}, "0 0 0 1"),
        ({"poses": np.diag([1, 1, -1, 1]) @ turning([0] * 4)}, "no rotation"),
        ({"poses": np.outer([0, 0, 5, 20], [1, 0, 0])}, "positions in m"),
        ({"poses": turning([0, 0, 2, 2])}, "turns by 115°"),
        ({"poses": turning([0, 0, 0.01, 0.03])}, "give the object's inertia"),
        ({"inertia": [1, 2]}, "3 × 3"),
        ({"inertia": [1, -1, 1]}, "no negative moment"),
        ({"inertia": 900}, "kg mm²"),
        ({"emergency_stop": -3}, "above zero"),
    ],
)
def test_bad_motions_are_named(pads, change, message):
    with pytest.raises(pg.InputError, match=message):
        pg.Task.motion(
            **{"times": [0, 0.01, 0.02, 0.03], "poses": np.zeros((4, 3)), "grasp": pads()} | change
        )


def test_a_motion_needs_a_mass_and_doubts_waypoints(pads):
    with pytest.raises(pg.InputError, match="mass"):
        pg.Task.motion(TIMES, turning(0 * TIMES), pads(mass=None))
    with pytest.warns(pg.GraspWarning, match="rather than waypoints"):
        pg.Task.motion([0, 1, 2, 3], np.outer([0, 0, 1, 1], [0, 0, 1]), pads())


@pytest.mark.parametrize(
    ("header", "rotation"),
    [
        ("Time (ms);X (mm);Y (mm);Z (mm);roll [deg];pitch [deg];yaw [deg];line", "90;0;90;7"),
        ("t [ms];hand_x [mm];hand_y [mm];hand_z [mm];hand_qx;hand_qy;hand_qz;hand_qw", "0,5;0,5;0,5;0,5"),
    ],
)
def test_a_table_has_angles_or_quaternions_in_the_units_of_its_header(pads, tmp_path, header, rotation):
    rows = [f"{10 * k};{k * k / 4:g};0;300;{rotation}".replace(".", ",") for k in range(20)]
    (tmp_path / "move.csv").write_text("\n".join(["Cell 4", header, *rows]))
    task = pg.load_task(tmp_path / "move.csv", pads(), ignore_columns=["line"])
    assert task.wrenches == pytest.approx(np.tile([0, -2 * G, -2 * 5, 0, 0, 0], (20, 1)), abs=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,x,y,z 0,0,0,0 1,0,0,0 1,0,0,0", "line 4 repeats the time 1 s"),
        ("t,x,y,z 0,0,0,0 2,0,0,0 1,0,0,0", "line 4 falls"),
        ("t,x,y,z 0,0,0,0 1,300,0,0 2,600,0,0", r"'x' states no unit.*\[mm\]"),
        ("t,x,y,z,roll,pitch,yaw 0,0,0,0,180,0,0", r"'roll' states no unit.*\[deg\]"),
        ("t,x,y,z,qw,qx,qy,qz 0,0,0,0,1,1,0,0", "line 2: the quaternion"),
        ("t,x,y,z,roll,pitch 0,0,0,0,0,0", "lacks yaw"),
        ("t,x,y,z,rx,ry,rz 0,0,0,0,0,0,0", "unknown column 'rx'"),
        ("t,x,y,z,fz 0,0,0,0,0", "both loads and poses"),
        ("t,x,y,z,hand_x 0,0,0,0,0", "repeats 'x'"),
        ("x,y,z 0,0,0", "needs a column `time`"),
        ("t,fz 0,1", "needs a table of timed poses"),
    ],
)
def test_bad_tables_are_named(pads, tmp_path, text, message):
    (tmp_path / "move.csv").write_text(text.replace(" ", "\n"))
    with pytest.raises(pg.InputError, match=f"move.csv.*{message}"):
        pg.load_task(tmp_path / "move.csv", pads(), emergency_stop=5)

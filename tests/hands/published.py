"""The published hands, and where each can take hold of an object."""

import passivegrasp as pg

C2 = "robotiq_c2_urdf/robotiq_2f_c2_gripper_visualization/urdf/robotiq_c2_model.urdf"
DEXGRASPNET = "dexgraspnet/grasp_generation/mjcf/shadow_hand_wrist_free.xml"
# Where the object is, its Euler angles in degrees, the thumb's opposition, and the closing signs.
HANDS = {
    "barrett/bhand_model.urdf": ((0, 0, 0.118), (0, 90, 0), {}, "0--0----"),
    "allegro_urdf/allegro_hand_right.urdf": (
        (0.05, 0, 0),
        (90, 0, 0),
        {"joint_12.0": 1.3},
        "0+++" * 3 + "00++",
    ),
    "leap/leap_hand_right.urdf": ((0.075, 0, 0.085), (90, 0, 0), {"12": 1.6}, "+0++" * 3 + "00++"),
    "panda/panda_gripper_glb.urdf": ((0, 0, 0.115), (0, 0, 0), {}, "-"),
    "allegro_mjcf/right_hand.xml": ((0, 0, 0.05), (90, 0, 0), {"thj0": 1.3}, "0+++" * 3 + "00++"),
    "shadow_mjcf/right_hand.xml": ((0.345, 0, 0.058), (90, 0, 0), {"rh_THJ4": 1.2}, "00000++0++0++0++00++"),
    "robotiq_2f85_mjcf/2f85.xml": ((0, 0, 0.15), (0, 0, 90), {}, "+"),
    C2: ((0.14, 0, -0.015), (0, 0, 0), {}, "+"),
    DEXGRASPNET: ((0, -0.047, 0.085), (0, 90, 0), {"robot0:THJ3": 1.2}, "0++0++0++00++000--"),
}


def placed(path, body):
    """Return the options that put the object's centre within the hand's reach."""
    centre, angles, joints, _ = HANDS[path]
    turn = pg.Pose(euler=angles, axes="xyz", degrees=True)
    return {"pose": pg.Pose(centre - turn.apply(body.center), matrix=turn.rotation), "joints": joints}

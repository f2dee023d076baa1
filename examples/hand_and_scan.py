"""From a hand's file and an object's scan to a slip load, beside the one that MuJoCo finds.

The script writes both files first, so that it runs anywhere. For your own grasp, change HAND and SCAN.
"""

import shutil
import time

import mujoco
import numpy as np
import trimesh

import passivegrasp as pg

HAND, SCAN, DOWN = "hand.xml", "potato.ply", np.array([0, 0, -1.0])

shutil.copy(pg.load_hand("servo_fingers").files[0], HAND)
# Like most scans, this one is in millimetres and far from its file's origin.
potato = trimesh.creation.icosphere(subdivisions=4)
potato.vertices = potato.vertices * [27, 24, 30] + [310, -120, 85]
potato.export(SCAN)

body = pg.Body.load(SCAN, scale=0.001)
between_the_fingers = np.array([0, 0, -0.07])  # `passivegrasp inspect hand.xml` shows where that is
pose = pg.Pose(between_the_fingers - body.center)
grasp = pg.import_grasp(HAND, body, pose=pose, close=True, settle=True, torque=0.15, density=1080)
pg.hold(grasp, DOWN, cap=0.1)  # the first call loads the compiled solver
held = pg.hold(grasp, DOWN)
pg.plot(held, "hand_and_scan.png")

pg.save(grasp.scene, "potato.xml")  # plain MJCF from here on
model = mujoco.MjModel.from_xml_path("potato.xml")
data = mujoco.MjData(model)
mujoco.mj_resetDataKeyframe(model, data, 0)
mujoco.mj_step(model, data, 1000)
pushed, began = data.body(model.nbody - 1), time.perf_counter()
start, load = pushed.xipos.copy(), 0.0
while np.linalg.norm(pushed.xipos - start) < 0.05:
    load += 0.02
    pushed.xfrc_applied[:3] = load * DOWN
    mujoco.mj_step(model, data, 50)

print(f"The potato has a mass of {1000 * grasp.mass:.0f} g. Beyond its weight, the hand holds a pull of")
print(f"by hold:   {held.load:.2f} N, found in {1000 * held.seconds:.0f} ms")
print(f"in MuJoCo: {load:.2f} N, found in {1000 * (time.perf_counter() - began):.0f} ms")

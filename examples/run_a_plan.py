"""Plan a grasp with a hand's own servos, and run it in plain MuJoCo: open, close, squeeze, and pull."""

import sys

import mujoco
import numpy as np

import passivegrasp as pg

hand_file = sys.argv[1] if len(sys.argv) > 1 else str(pg.load_hand("servo_fingers").files[0])
best = pg.plan(hand_file, "box:0.04,0.05,0.06", friction=0.7, count=1, candidates=32, workers=1)[0]
hand = best.grasp.hand
to_hand = pg.Pose(hand.position, wxyz=hand.wxyz).inverse()  # the hand stays at its origin

spec, wxyz = mujoco.MjSpec.from_file(hand_file), np.empty(4)
mujoco.mju_mat2Quat(wxyz, to_hand.rotation.flatten())
box = spec.worldbody.add_body(name="box", pos=to_hand.position, quat=wxyz)
box.add_freejoint()
box.add_geom(type=mujoco.mjtGeom.mjGEOM_BOX, size=(0.02, 0.025, 0.03), mass=0.1)
model = spec.compile()
model.opt.gravity, model.opt.cone, model.opt.impratio, model.opt.noslip_iterations = 0, 1, 10, 20  # no creep
model.geom_friction[:, 0], model.geom_solref[:], model.geom_solimp[:, :3] = 0.7, (0.005, 1), (0.9, 0.99, 1e-4)

data = mujoco.MjData(model)
for name, value in hand.pregrasp.items():
    data.joint(name).qpos = value
stages = [[stage[model.actuator(k).name] for k in range(model.nu)] for stage in hand.controls]
for before, after in zip(stages, [*stages[1:], stages[-1]], strict=True):
    for data.ctrl[:] in np.linspace(before, after, 500):
        mujoco.mj_step(model, data)

rest, load = data.body("box").xpos.copy(), 0.0
while np.linalg.norm(data.body("box").xpos - rest) < 0.02 and load < 100:
    load += 0.01 * best.score
    data.body("box").xfrc_applied[:3] = load * to_hand.rotation @ best.weakest[:3]
    mujoco.mj_step(model, data, 150)
print(f"The plan scores {best.score:.1f} N. In MuJoCo the box slips out at {load:.1f} N.")

"""Filter a batch of generated grasps with `evaluate`, and check a sample of the verdicts in plain MuJoCo."""

import mujoco
import numpy as np
from scipy.spatial.transform import Rotation

import passivegrasp as pg

COUNT, CHECKED, FRICTION, NEEDED = 100, 6, 0.7, 2.0  # the last in N
hand, random = pg.load_hand("servo_fingers"), np.random.default_rng(0)

# In place of a network: one planned grasp, with errors of about 8 mm and 10°.
seed = pg.plan(hand, "box:0.04,0.05,0.06", friction=FRICTION, count=1, candidates=32, workers=1)[0].grasp.hand
poses = np.tile(np.eye(4), (COUNT, 1, 1))
turns = Rotation.from_rotvec(random.normal(0, np.radians(10), (COUNT, 3))).as_matrix()
poses[:, :3, :3] = turns @ pg.Pose(wxyz=seed.wxyz).rotation
poses[:, :3, 3] = turns @ seed.position + random.normal(0, 0.008, (COUNT, 3))

found = pg.evaluate(
    hand, "box:0.04,0.05,0.06", poses, seed.pregrasp, controls=seed.controls, friction=FRICTION, cap=NEEDED
)
clear = found.penetration < 0.001  # of the open hand
kept = clear & (found.load >= NEEDED)
print(f"{clear.sum()} of {COUNT} grasps start clear of the box, and {kept.sum()} of those hold {NEEDED:g} N.")

spec = mujoco.MjSpec.from_file(str(hand.files[0]))
box = spec.worldbody.add_body(name="box")
box.add_freejoint()
box.add_geom(type=mujoco.mjtGeom.mjGEOM_BOX, size=(0.02, 0.025, 0.03), mass=0.1)
model = spec.compile()
model.opt.gravity, model.opt.cone, model.opt.impratio, model.opt.noslip_iterations = 0, 1, 10, 20  # no creep
model.geom_friction[:, 0], model.geom_solref[:], model.geom_solimp[:, :3] = (
    FRICTION,
    (0.005, 1),
    (0.9, 0.99, 1e-4),
)


def holds_in_mujoco(pose):
    """The hand stays at its origin, closes, and then bears a rising force along each axis of the box."""
    data, to_hand = mujoco.MjData(model), np.linalg.inv(pose)
    data.qpos[-7:] = *to_hand[:3, 3], *np.roll(Rotation.from_matrix(to_hand[:3, :3]).as_quat(), 1)
    for name, value in seed.pregrasp.items():
        data.joint(name).qpos = value
    stages = [[stage[model.actuator(k).name] for k in range(model.nu)] for stage in seed.controls]
    for before, after in zip(stages, [*stages[1:], stages[-1]], strict=True):
        for data.ctrl[:] in np.linspace(before, after, 500):
            mujoco.mj_step(model, data)
    pushed = mujoco.MjData(model)
    for axis in (*to_hand[:3, :3].T, *-to_hand[:3, :3].T):
        mujoco.mj_copyData(pushed, model, data)
        for share in np.linspace(0, 1.5, 15).clip(max=1):
            pushed.body("box").xfrc_applied[:3] = share * NEEDED * axis
            mujoco.mj_step(model, pushed, 50)
        shift, cosine = (
            np.linalg.norm(pushed.qpos[-7:-4] - data.qpos[-7:-4]),
            pushed.qpos[-4:] @ data.qpos[-4:],
        )
        if shift > 0.05 or abs(cosine) < np.cos(np.radians(15 / 2)):
            return False
    return True


for name, chosen in (("kept", kept), ("rejected", clear & ~kept)):
    verdicts = [holds_in_mujoco(pose) for pose in poses[chosen][:CHECKED]]
    print(f"In MuJoCo, {sum(verdicts)} of {len(verdicts)} {name} grasps hold.")

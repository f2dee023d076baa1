"""A block in a 3-2-1 fixture with two screw clamps. How tight must they be for one pass of a cutter?"""

import numpy as np

import passivegrasp as pg

FRICTION = 0.2
LOCATORS = {  # on a block of 120 x 80 x 40 mm: position, and normal into the block
    "base1": ([-0.05, -0.03, -0.02], [0, 0, 1]),
    "base2": ([0.05, -0.03, -0.02], [0, 0, 1]),
    "base3": ([0, 0.03, -0.02], [0, 0, 1]),
    "side1": ([-0.045, -0.04, 0], [0, 1, 0]),
    "side2": ([0.045, -0.04, 0], [0, 1, 0]),
    "end": ([-0.06, 0, 0], [1, 0, 0]),
}
CLAMPS = {"side clamp": ([0, 0.04, 0], [0, -1, 0]), "top clamp": ([0, -0.01, 0.02], [0, 0, -1])}

contacts = [pg.Contact(name, at, normal, FRICTION) for name, (at, normal) in LOCATORS.items()]
contacts += [pg.Contact(name, at, normal, FRICTION, joint=name) for name, (at, normal) in CLAMPS.items()]
screws = [pg.Joint(name, at, normal, type="prismatic", torque=200.0) for name, (at, normal) in CLAMPS.items()]
fixture = pg.Grasp(contacts, screws, name="fixture")

# The cutter runs along the top, and drags the block away from its end stop.
force = np.array([300.0, 80.0, 60.0])
wrenches = [[*force, *np.cross([x, 0.02, 0.02], force)] for x in np.linspace(-0.06, 0.06, 7)]
cut = pg.Task(wrenches, path=True, name="one pass")
print("clamps at 200 N:", pg.check_task(fixture, cut).status)

needed = pg.task_commands(fixture, cut, tied=[list(CLAMPS)], tolerance=0.01)
print(f"both clamps need {needed.upper:.0f} N ({needed.status})")

result = pg.check_task(fixture.with_torques(dict.fromkeys(CLAMPS, 1.5 * needed.upper)), cut)
print("half as tight again:", result.status)
pg.plot(result, "machining_fixture.png")

"""A four-legged robot stands with locked legs. On how steep a slope does it stay put?

The robot is the object, and the ground is the hand: four contacts with no joints behind them.
"""

import passivegrasp as pg

HEIGHT, FRICTION = 0.35, 0.7
FEET = {
    "front left": (0.3, 0.15),
    "front right": (0.3, -0.15),
    "rear left": (-0.3, 0.15),
    "rear right": (-0.3, -0.15),
}

stance = pg.Grasp(
    [pg.Contact(name, [x, y, 0], [0, 0, 1], FRICTION) for name, (x, y) in FEET.items()],
    name="stance",
    center_of_mass=[0, 0, HEIGHT],
    mass=30.0,
)

# Facing down the slope it slips, at atan(0.7). Across the slope it tips first, at atan(0.15 / 0.35).
for name, axis in {"facing downhill": [0, 1, 0], "across the slope": [1, 0, 0]}.items():
    result = pg.check_task(stance, pg.Task.pouring(stance.gravity(), axis, 60))
    print(f"{name}: {result.first_failure.position:.1f} degrees")

steep = pg.check(stance, pg.Task.pouring(stance.gravity(), [1, 0, 0], 20).wrenches[-1])
for contact in steep.equilibrium.contacts:
    print(f"  {contact.name} bears {contact.normal_force:.0f} N on a side slope of 20 degrees")
pg.plot(steep, "stance_on_a_slope.png")

"""Between dropping an egg and cracking it: the range of squeeze, and the heaviest load."""

import passivegrasp as pg

FRICTION, SHELL = 0.4, 5.0  # the shell bears 5 N at a contact

grasp = pg.Grasp(
    contacts=[
        pg.Contact("moving", [-0.022, 0, 0], [1, 0, 0], FRICTION, joint="jaw", max_force=SHELL),
        pg.Contact("fixed", [0.022, 0, 0], [-1, 0, 0], FRICTION, max_force=SHELL),
    ],
    joints=[pg.Joint("jaw", [-0.05, 0, 0], [1, 0, 0], type="prismatic", torque=3.0)],
    name="egg",
    mass=0.06,
)
carried = 2 * grasp.gravity()  # accelerating upwards at 1 g

gentlest = pg.task_commands(grasp, [carried])
print(f"least squeeze: {gentlest.upper:.2f} N")

# The general query: leave the command unknown, and make it as large as the limits allow.
firmest = pg.solve(grasp, wrench=carried, commands={"jaw": None}, maximize=pg.Linear(command={"jaw": 1}))
print(f"most squeeze: {firmest.value:.2f} N")

heaviest = pg.safe_load(grasp.with_torques(firmest.commands), [0, 0, -1])
print(f"heaviest load: {heaviest.lower:.2f} N")
pg.plot(pg.load_map(grasp, "zx", step_deg=3), "fragile_object.png")

"""Which way should the wrist turn to pour, and how hard must the fingers squeeze to turn the other way?"""

from dataclasses import replace

import passivegrasp as pg

grasp = replace(pg.example("barrett"), mass=0.6)  # a full carton in a three-fingered hand
weight = grasp.gravity([0, -1, 0])
clockwise, counterclockwise = (
    pg.Task.pouring(weight, [0, 0, 1], angle, step_deg=10) for angle in (-120, 120)
)

for name, task in {"clockwise": clockwise, "counterclockwise": counterclockwise}.items():
    result = pg.check_task(grasp, task, cap=3)
    failure = result.first_failure
    print(f"{name}: {result.status}" + (f" from {failure.position:.0f} degrees on" if failure else ""))
pg.plot(result, "pouring.png")

# The commands are verified on every step. `feasible` means that they were not proved least in time.
needed = pg.task_commands(grasp, counterclockwise, tolerance=0.01, time_limit=5)
print(f"counterclockwise needs a peak of {needed.upper:.3f} N m ({needed.status})")

"""A third finger steadies a cube against twisting, but also pushes it out. How hard should it press?"""

import numpy as np

import passivegrasp as pg

grasp = pg.example("cube")
push, twist = [0, 0, 0.3], [0, 0, 0, 0.006, 0, 0]  # N and N m

curves = pg.sweep(grasp, "finger3", np.linspace(0, 0.1, 41), [push, twist])
pg.plot(curves, "choosing_a_preload.png")

# Directions are used as given, so each limit is the margin of that load. `lower` is verified to hold.
margins = np.min([[ray.lower or 0.0 for ray in row] for row in curves.rays], axis=0)
print(f"widest margin: {margins.max():.2f}, with finger3 at {curves.commands[margins.argmax()]:.4f} N m")

least = pg.task_commands(grasp, [push, twist], tied=[["finger1", "finger2"]])
print(f"least peak: {least.upper:.4f} N m ({least.status})")
for name, command in least.commands.items():
    print(f"  {name}: {command:.4f} N m")

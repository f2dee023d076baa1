"""How hard must two jaws press a steel block on this move? The suppliers' formula would drop it."""

from pathlib import Path

import passivegrasp as pg

# Pads of 20 by 20 mm hold the top of a block that is 120 mm tall.
grasp = pg.import_grasp(
    "jaws:0.02,0.02,0.08", "box:0.03,0.05,0.12", pose=(0, 0, -0.05), close=True, density=7850, friction=0.3
)
move = pg.load_task(Path(__file__).with_name("pick_and_place.csv"), grasp)

needed = pg.size(grasp, move, safety_factor=2)
print(f"the formula asks for {needed.formula_force:.0f} N a jaw")
print(f"the move needs {needed.grip_force:.0f} N: at {needed.position:.2f} s, {needed.failure}")
pg.write_sign_off(needed, "pick_and_place.html")

by_formula = pg.size(grasp, move, safety_factor=2, grip_force=needed.formula_force)
print(f"the formula's margin is {by_formula.margin:.2f}; it is safe at {by_formula.speed:.0%} of the speed")
pg.plot(by_formula, "pick_and_place.png")

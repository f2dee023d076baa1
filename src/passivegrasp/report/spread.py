"""Words for the answer of `robustness`."""

from passivegrasp.queries.robustness import LOW, RobustnessResult
from passivegrasp.report import sentences

NAMES = {
    "friction": "friction",
    "mass": "mass",
    "center_of_mass": "centre of mass",
    "position": "position",
    "angle_deg": "angle",
}
FAILURES = {"missed": "missed", "never": "dropped", "unknown": "undecided"}


def load_unit(result: RobustnessResult) -> tuple[float, str]:
    """Return the size and the unit of a load of 1."""
    return (1.0, "N") if result.direction is None else sentences.ray_unit(result.direction)


def spread_sentence(result: RobustnessResult) -> str:
    """Return the answer in brief."""
    (size, unit), count = load_unit(result), len(result.loads)
    way = (
        "in any direction"
        if result.direction is None
        else f"along {sentences.direction_name(result.direction)}"
    )
    text = f"The object is carried in {round(result.carried * count)} of {count} samples."
    if low := result.quantile():
        text += f" At least {1 - LOW:.0%} of them hold {size * low:.3g} {unit} {way}."
    if result.most_important and len(result.values) > 1:
        text += f" The {NAMES[result.most_important]} matters most."
    return text

"""Ask one question and print its answer: what check, max, safe and commands share."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

import typer

from passivegrasp.cli import verdicts
from passivegrasp.cli.console import figure, print_json, print_table, say
from passivegrasp.cli.options import write_plot
from passivegrasp.cli.status import exit_status
from passivegrasp.model.errors import Interrupted

_SHOWN_SHARE = 1e-6  # of a table's largest number; anything smaller is rounding, and is printed as 0


def ask(query: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """Return a query's result, or after Ctrl-C the result so far."""
    try:
        return query(*arguments, **options)
    except Interrupted as interruption:
        return interruption.result


def finish(result: Any, describe: Callable[[], None], *, as_json: bool, plot: Path | None) -> NoReturn:
    """Print a result as JSON, or as `describe` words it and with its tables; draw it; and exit."""
    if as_json:
        print_json(result.to_dict())
    else:
        describe()
        _print_settings(result)
        say_penetration(result.grasp)
        if result.equilibrium is not None:
            print_equilibrium(result.grasp, result.equilibrium, getattr(result, "moving", False))
    write_plot(result, plot)
    raise typer.Exit(exit_status(result.status))


def verdict(result: Any, sentence: str) -> None:
    """Print the sentence that opens an answer."""
    say(sentence, verdicts.STYLES.get(result.status, "bold green"))


def say_penetration(grasp: Any) -> None:
    """Print how deep the hand lay inside the object, if that is a reason to doubt an answer."""
    from passivegrasp.report.sentences import penetration_sentence

    if grasp.penetration:
        say(penetration_sentence(grasp), "bold yellow")


def print_equilibrium(grasp: Any, equilibrium: Any, moved: bool = False) -> None:
    """Print tables of an equilibrium's contacts, joints and drives. A `moved` grasp is posed at it."""
    from passivegrasp.queries.actuators import effort_units
    from passivegrasp.report.sentences import limits_sentence, motion_text

    in_metres = grasp._tables.in_metres
    say()
    say(f"Equilibrium under {verdicts.load(equilibrium.wrench, 5)}:{limits_sentence(equilibrium)}")
    if moved:
        say("It is stated in the pose that the object has reached, where nothing moves any further.")
    elif in_metres:
        say(f"The object has moved {motion_text(equilibrium.object_motion)} from the grasp's pose.")
    if grasp.contacts:
        _print_contacts(grasp, equilibrium)
    units = effort_units(grasp)
    _print_efforts("joint", "torque", equilibrium.joints, units)
    types = [drive.type for drive in grasp.drives] if grasp._tables.further_laws else []
    _print_efforts("drive", "effort", equilibrium.drives, units, types)


def _print_contacts(grasp: Any, equilibrium: Any) -> None:
    largest = abs(equilibrium.forces).max()
    header = ["contact", "state", "fx (N)", "fy (N)", "fz (N)", "normal (N)", "friction used"]
    rows = [
        [c.name, c.state, *_tidy([*c.force, c.normal_force], largest), f"{c.friction_used:.0%}"]
        for c in equilibrium.contacts
    ]
    if any(contact.torsional_friction for contact in grasp.contacts):
        header.insert(-1, "torsion (N m)")
        moments = _tidy([c.moment for c in equilibrium.contacts], largest * grasp._tables.length)
        for row, moment in zip(rows, moments, strict=True):
            row.insert(-1, moment)
    print_table(header, rows)


def _print_efforts(
    kind: str, quantity: str, states: Any, units: dict[str, str], types: Sequence[str] = ()
) -> None:
    if not states:
        return
    efforts = [getattr(state, quantity) for state in states]
    columns = {
        kind: [state.name for state in states],
        "type": types,
        "state": [state.state for state in states],
        "command": [state.command for state in states],
        quantity: _tidy(efforts, max(map(abs, efforts))),
        "unit": [units[state.name] for state in states],
    }
    shown = {title: cells for title, cells in columns.items() if cells}
    print_table(list(shown), zip(*shown.values(), strict=True))


def _print_settings(result: Any) -> None:
    if result.normal_doubt_deg:
        say(f"This is the worse of exact normals and an uncertainty of {figure(result.normal_doubt_deg)}°.")
    elif result.normal_uncertainty_deg:
        say(f"The normals are uncertain by {figure(result.normal_uncertainty_deg)}°.")
    if relaxed := result.relaxed:
        found = {True: "feasible", False: "infeasible", None: "undecided"}[relaxed["feasible"]]
        value = "" if relaxed["value"] is None else f", with the value {figure(relaxed['value'], 6)}"
        say(f"The paper's relaxation is {found}{value}.")


def _tidy(numbers: list[float], largest: float) -> list[float]:
    return [float(number) if abs(number) > _SHOWN_SHARE * largest else 0.0 for number in numbers]

"""The public names, arguments and flags are promises: each that is pinned must stay, and new ones be pinned.

After a deliberate addition, run this file as a script. The samples of each format pin the JSON keys.
"""

import dataclasses
import inspect
import json
from pathlib import Path

import typer

import passivegrasp as pg
from passivegrasp.cli.app import COMMANDS, build_app

PINNED = Path(__file__).parent.parent / "samples" / "surface.json"


def arguments(function):
    """Return a function's public arguments; `*` marks those that are keyword-only."""
    parameters = inspect.signature(function).parameters.values()
    public = (each for each in parameters if each.name != "self" and not each.name.startswith("_"))
    return [f"*{each.name}" if each.kind is each.KEYWORD_ONLY else each.name for each in public]


def members(cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("passivegrasp")]
    fields = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    names = {*fields, *(name for base in own for name in vars(base))}
    return sorted(name for name in names if not name.startswith("_"))


def surface():
    found = {}
    for name in pg.__all__:
        value = getattr(pg, name)
        if inspect.isclass(value):
            found[name] = members(value)
            methods = {member: getattr(value, member, None) for member in found[name]}
            found |= {
                f"{name}.{m}()": arguments(f)
                for m, f in methods.items()
                if inspect.isroutine(f) and callable(f)
            }
            if not issubclass(value, BaseException) and not name.endswith("Result"):
                found[f"{name}()"] = arguments(value)
        else:
            found[f"{name}()"] = arguments(value)
    for name, command in typer.main.get_command(build_app(list(COMMANDS))).commands.items():
        flags = (flag for param in command.params for flag in (*param.opts, *param.secondary_opts))
        found[f"passivegrasp {name}"] = sorted(flag for flag in flags if flag.startswith("-"))
    return found


def test_the_surface_is_the_pinned_one():
    assert surface() == json.loads(PINNED.read_text()), f"if this is meant, run: python {__file__}"


if __name__ == "__main__":
    lines = (f"  {json.dumps(name)}: {json.dumps(parts)}" for name, parts in surface().items())
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")

"""`passivegrasp example`"""

from pathlib import Path
from typing import Annotated

import typer

from passivegrasp.cli.console import note, print_table, say
from passivegrasp.model.errors import InputError, unknown_name

_Name = Annotated[str | None, typer.Argument(metavar="NAME", help="Without it, the examples are listed.")]
_Output = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="For a grasp, .json or .yaml.  [default: standard output]"
    ),
]


def command(name: _Name = None, output: _Output = None) -> None:
    """List the shipped grasps, hands and scenes, or write one out."""
    from passivegrasp.files import example, grasp_to_dict, save
    from passivegrasp.files.examples import GRASPS
    from passivegrasp.files.grasp_file import to_json
    from passivegrasp.files.schema import SCHEMA_PATH
    from passivegrasp.files.shipped import shipped_hands, shipped_scenes
    from passivegrasp.text.atomic import write_text

    hands = shipped_hands() | shipped_scenes()
    if name is None:
        if output is not None:
            raise InputError(f"name the example to write, one of: {', '.join([*GRASPS, *hands])}")
        say("Write one out with: passivegrasp example NAME -o FILE")
        print_table(["grasp", "what it is"], GRASPS.items())
        print_table(["hand, to import", "file"], ((key, path.name) for key, path in shipped_hands().items()))
        print_table(["scene, for hold", "file"], ((key, path.name) for key, path in shipped_scenes().items()))
        say()
        say(f"The JSON Schema of a grasp file: {SCHEMA_PATH}")
        return
    if name not in GRASPS and name not in hands:
        raise InputError(unknown_name("example", name, [*GRASPS, *hands]))
    text = hands[name].read_text(encoding="utf-8") if name in hands else to_json(grasp_to_dict(example(name)))
    if output is None:
        print(text, end="")
        return
    if name in hands:
        write_text(output, text)
    else:
        save(example(name), output)
    note(f"Wrote {output}")

"""Writing measured tables and figures into the manual."""

import os
import platform
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from io import BytesIO
from pathlib import Path
from typing import Any

import psutil

from benchmarks.queries import ROOT
from passivegrasp.text.atomic import replacing, write_text

DOCS = ROOT / "docs"
BLUE, ORANGE, GREY = "#2166ac", "#d95f02", "#666666"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a Markdown table."""
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows))


def rounded(number: float, digits: int = 2) -> str:
    """Return a number to a few significant digits, with no exponent."""
    return f"{float(f'{number:.{digits}g}'):,.12f}".rstrip("0").rstrip(".")


def duration(seconds: float) -> str:
    """Return a time in the unit that suits it."""
    return f"{rounded(seconds)} s" if seconds >= 0.0995 else f"{rounded(1e3 * seconds)} ms"


def command(parser: ArgumentParser, options: Namespace, shortcut: str, *ignored: str) -> str:
    """Return the command that repeats a run: the shortcut, unless an option that matters was changed."""
    flags = [
        f"--{name.replace('_', '-')} {value}"
        for name, value in vars(options).items()
        if name not in ignored and value != parser.get_default(name)
    ]
    return " ".join([parser.prog, *flags]) if flags else shortcut


def machine() -> str:
    """Return the sentence that names this machine. The manual has it once, in docs/benchmarks.md."""
    listing = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    processor = model[1] if model else platform.processor() or platform.machine()
    memory = psutil.virtual_memory().total / 2**30
    return (
        f"{os.cpu_count()} cores ({processor}) with {memory:.0f} GiB, and Python {platform.python_version()}."
    )


def provenance(command: str, *packages: str) -> str:
    """Return the sentence that says how figures were measured, and with which versions."""
    software = ", ".join(f"{package} {version(package)}" for package in packages)
    return f"Measured by `{command}` ({software})." if software else f"Measured by `{command}`."


def rewrite(page: Path, sections: dict[str, str]) -> None:
    """Replace the text between `<!-- name -->` and `<!-- /name -->` for each named section."""
    text = page.read_text(encoding="utf-8")
    for name, body in sections.items():
        before, opening, rest = text.partition(f"<!-- {name} -->")
        _, closing, after = rest.partition(f"<!-- /{name} -->")
        if not closing:
            raise ValueError(f"{page} needs the lines <!-- {name} --> and <!-- /{name} -->")
        text = f"{before}{opening}\n{body}\n{closing}{after}"
    write_text(page, text)


def picture(figure: Any, name: str, text: str, dpi: int = 90) -> str:
    """Save a matplotlib figure as a small PNG with a palette, and return the Markdown that shows it."""
    from PIL import Image

    full = BytesIO()
    figure.savefig(full, format="png", dpi=dpi, bbox_inches="tight")
    with replacing(DOCS / "images" / f"{name}.png") as scratch:
        Image.open(full).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(scratch, optimize=True)
    return f"![{text}](images/{name}.png)"

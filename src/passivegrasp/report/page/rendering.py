"""Fill one of the pages' templates, with all that it needs to work offline."""

from pathlib import Path
from typing import Any

import jinja2
from plotly.offline import get_plotlyjs

from passivegrasp.report import colors, sentences
from passivegrasp.text.atomic import write_text
from passivegrasp.text.decoding import FilePath
from passivegrasp.version import __version__

_ASSETS = Path(__file__).parent / "assets"


def write_page(path: FilePath, template: str, **content: Any) -> None:
    """Write the page. All text in `content` is escaped."""
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS), autoescape=True, undefined=jinja2.StrictUndefined
    )
    shared = {"sentences": sentences, "colors": colors, "version": __version__, "plotly": get_plotlyjs()}
    write_text(path, pages.get_template(template).render(**shared, **content))

"""MkDocs hooks: the README as the home page, the API reference, and pages for files outside docs/.

The pages under docs/ are written to be read in the repository too, so their links are paths in it.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File
from pymdownx.slugs import slugify

import passivegrasp as pg

ROOT = Path(__file__).parent.parent
LINK = re.compile(r"(?<=\]\()(?![a-z]+:)([^)#\s]+)")
LANGUAGES = {".py": "python", ".xml": "xml", ".urdf": "xml", ".json": "json", ".cff": "yaml"}
# The reference's sections, and the start of the modules whose names they hold.
SECTIONS = {
    "Grasps": ("model.grasp", "model.parts", "model.pads", "model.equilibrium", "files"),
    "Questions": ("queries", "engines", "model.task", "model.variation"),
    "Classical measures": ("metrics",),
    "Hands, scenes and planning": ("hands", "scenes", "planning"),
    "Pictures": ("report",),
    "Labelling": ("batch",),
    "Errors": ("model.errors",),
}


def on_config(config):
    """Add the pages from outside docs/ to the navigation."""
    config.nav += [{path.stem.title(): address(path.name)} for path in sorted(ROOT.glob("C*.md"))]
    config.nav.append({"Examples": [{Path(name).name: address(name)} for name in examples()]})
    config.mdx_configs["toc"]["slugify"] = slugify(case="lower")  # the anchors that GitHub makes
    return config


def on_files(files, config):
    """Add the reference, and a page for each file outside docs/ that a page links to."""
    files.append(File.generated(config, "reference.md", content=reference()))
    pages = [path.relative_to(ROOT).as_posix() for path in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"))]
    linked = {resolved(page, link) for page in pages for link in LINK.findall(read(page))}
    for name in sorted(linked | set(pages) | set(examples())):
        if not name.startswith("docs/") and (ROOT / name).exists():
            file = File.generated(config, address(name), content=outside_page(name))
            file.inclusion = type(file.inclusion).NOT_IN_NAV
            files.append(file)
    return files


def on_page_markdown(markdown, page, **_):
    """Point the links of a page under docs/ at the site's pages."""
    return markdown if page.file.generated_by else relinked(markdown, f"docs/{page.file.src_uri}")


def reference():
    lines, left = ["# API reference", "Each name is an attribute of `passivegrasp`."], dict(pg._MODULES)
    for section, prefixes in SECTIONS.items():
        names = [name for name, module in left.items() if module.startswith(prefixes)]
        names.sort(key=lambda name: (name.endswith("Result"), name[0].isupper(), name))
        lines += [f"## {section}", *(f"::: passivegrasp.{left.pop(name)}.{name}" for name in names)]
    if left:
        raise PluginError(f"docs/hooks.py has no section for {', '.join(left)}")
    return "\n\n".join(lines)


def outside_page(name):
    path = ROOT / name
    if path.is_dir():
        return f"# {name}\n\n" + "\n".join(f"- `{each.name}`" for each in sorted(path.iterdir()))
    if path.suffix == ".md":
        return relinked(read(name), name)
    return f"# {name}\n\n````{LANGUAGES.get(path.suffix, 'text')}\n{read(name)}````\n"


def relinked(markdown, source):
    folder = posixpath.dirname(address(source)) or "."
    return LINK.sub(lambda link: posixpath.relpath(address(resolved(source, link[0])), folder), markdown)


def address(name):
    """Return where a file of the repository lies in the site."""
    if name == "README.md":
        return "index.md"
    if name.startswith("docs/"):
        return name.removeprefix("docs/")
    return f"files/{name.lstrip('.').removesuffix('.md')}.md"


def resolved(page, link):
    return posixpath.normpath(posixpath.join(posixpath.dirname(page), link))


def examples():
    return [f"examples/{path.name}" for path in sorted(ROOT.glob("examples/*.py"))]


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")

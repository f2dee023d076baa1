"""The manual's code runs and prints what the manual shows, and its links and tables are whole."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer

import passivegrasp as pg
from passivegrasp.cli.app import COMMANDS, build_app, run
from passivegrasp.files import schema
from passivegrasp.text.units import UNITS

ROOT = Path(__file__).parent.parent.parent
NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e-?\d+)?")


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def same_line(shown, printed):
    """The words must be equal, and the numbers as close as the default tolerance lets two answers be."""
    words = [NUMBER.sub("#", re.sub("─+", "─", line)).split() for line in (shown, printed)]
    expected, found = (list(map(float, NUMBER.findall(line))) for line in (shown, printed))
    return words[0] == words[1] and found == pytest.approx(expected, rel=3e-3)


def assert_shown(shown, printed):
    """`...` in the manual stands for any lines."""
    lines, skipping = iter(printed.splitlines()), False
    for line in shown.splitlines():
        if line != "...":
            candidates = lines if skipping else [next(lines, "")]
            assert any(same_line(line, each) for each in candidates), f"{line!r} is not in:\n{printed}"
        skipping = line == "..."
    assert skipping or not list(lines), f"more is printed:\n{printed}"


# The other pages with code have tests of their own, beside those of their subjects.
PAGES = ("tutorial", "proofs", "hold", "planning", "formats", "api", "hands", "paper", "sizing")


@pytest.mark.parametrize("page", ["README.md", *(f"docs/{name}.md" for name in PAGES)])
def test_the_code_prints_what_is_shown(page, tmp_path, monkeypatch, capsys, request):
    monkeypatch.chdir(tmp_path)
    if "tutorial" in page:
        models = request.getfixturevalue("models")
        shutil.copytree(models / "allegro_mjcf", "wonik_allegro")
        shutil.copy(models / "objects" / "006_mustard_bottle.stl", "mustard.stl")
    if "sizing" in page:
        shutil.copy(ROOT / "examples" / "pick_and_place.csv", ".")
    if "paper" in page:
        pytest.importorskip("pyscipopt")
    blocks = re.findall(r"^```(\w+)\n(.*?)^```$", read(page), re.DOTALL | re.MULTILINE)
    assert any(language in ("console", "text") for language, _ in blocks)
    for language, code in blocks:
        if language == "yaml":
            Path(code.split()[1]).write_text(code, encoding="utf-8")  # named in its first comment
        elif language == "python":
            exec(code, {})
        elif language == "text":
            assert_shown(code, capsys.readouterr().out)
        elif language == "console":
            for session in code.replace("\\\n", "").split("$ passivegrasp ")[1:]:
                line, _, shown = session.partition("\n")
                status = run(shlex.split(line))
                out, err = capsys.readouterr()
                assert (
                    status == (shown.startswith("Unstable") or "too low" in shown) and "warning" not in err
                ), err
                assert_shown(shown, out)


def test_each_page_with_code_is_run():
    with_code = {page.stem for page in ROOT.glob("docs/*.md") if re.search("```(python|console)", read(page))}
    assert with_code == {*PAGES, "tasks", "labelling"}


def anchors(text):
    found = []
    for heading in re.findall(r"^#+ (.*)", re.sub(r"```.*?```", "", text, flags=re.DOTALL), re.MULTILINE):
        anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
        found.append(f"{anchor}-1" if anchor in found else anchor)
    return found


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", read(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(read(target)), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    assert [
        page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name}" not in read("README.md")
    ] == []


def test_every_command_option_key_and_unit_is_listed():
    reference, formats = read("docs/commands.md"), read("docs/formats.md")
    assert [name for name in COMMANDS if f"`{name} " not in reference] == []
    reference += read("docs/proofs.md")
    group = typer.main.get_command(build_app(["check", "max", "safe", "commands", "example"]))
    flags = {flag for command in group.commands.values() for param in command.params for flag in param.opts}
    assert [flag for flag in flags if flag.startswith("-") and f"`{flag}" not in reference] == []
    assert [name for name in pg.__all__ if f"`{name}" not in read("docs/api.md")] == []
    described = schema.json_schema()
    keys = [key for entry in [described, *described["$defs"].values()] for key in entry["properties"]]
    units = [unit for sizes in UNITS.values() for unit in sizes]
    assert [word for word in keys + units if f"`{word}`" not in formats] == []

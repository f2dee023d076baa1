"""Options that take a varying count of numbers, as in `--wrench 0 -1e-3 0`."""

import re
from typing import Any

import typer
from typer.core import TyperCommand

_NUMBER_LIKE = re.compile(
    r"[\[(]?[-+−–]?(\.?[0-9][-+−–0-9.,;eE ]*|nan|inf|infinity)[\])]?,?|,", re.IGNORECASE
)


class Numbers(tuple[float, ...]):
    """The value of an option made by `numbers_option`."""


def numbers_option(
    *flags: str, metavar: str, help: str, sizes: tuple[int, ...] = (), rich_help_panel: str | None = None
) -> Any:
    """Return an option that takes all the numbers after it; annotate it as `Numbers` or a list of them.

    `metavar` shows the numbers with spaces between them. `sizes` has the counts that are allowed, if not all.
    """

    def parse(text: str) -> Numbers:
        numbers = Numbers(map(_number, _split(text)))
        if not numbers or (sizes and len(numbers) not in sizes):
            count = " or ".join(map(str, sizes)) or "one or more"
            raise typer.BadParameter(f"give {count} numbers ({metavar}), not {len(numbers)}")
        return numbers

    return typer.Option(
        *flags, metavar=metavar, help=help, parser=parse, show_default=False, rich_help_panel=rich_help_panel
    )


class NumbersCommand(TyperCommand):
    """Joins the numbers after a `numbers_option`, which Typer would take for options or arguments."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        several = [param for param in self.params if " " in (param.metavar or "") and param.nargs == 1]
        flags = {flag: param for param in several for flag in param.opts}
        joined: list[str] = []
        gathering = False
        for argument in args:
            if gathering and _NUMBER_LIKE.fullmatch(argument):
                joined[-1] += f" {argument}"
                continue
            flag, _, value = argument.partition("=")
            gathering = flag in flags and "--" not in joined
            if gathering and flag in joined and not flags[flag].multiple:
                raise typer.BadParameter("it is given twice; keep one", ctx, param_hint=[flag])
            joined += [flag, value] if gathering else [argument]
        return super().parse_args(ctx, joined)


def _split(text: str) -> list[str]:
    """Split `0 1 0`, `0,1,0` or `[0, 1, 0]`. With spaces between the numbers, `1,5` is one and a half."""
    words = [word.strip(",") for word in text.strip(" []()").replace(";", " ").split()]
    words = [word for word in words if word]
    return words[0].split(",") if len(words) == 1 else words


def _number(word: str) -> float:
    from passivegrasp.text.numerals import parse_numeral

    try:
        return parse_numeral(word)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None

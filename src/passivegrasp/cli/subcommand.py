"""What every subcommand does: protect the files that it is given, and group its help."""

from typing import Any

from passivegrasp.cli.numbers import NumbersCommand

_STANDARD_INPUT = 0


class Subcommand(NumbersCommand):
    def invoke(self, ctx: Any) -> Any:
        """Note the arguments as inputs, since some are read by libraries, such as MuJoCo."""
        from passivegrasp.text.inputs import note_input, protecting_inputs

        with protecting_inputs():
            for param in self.params:
                if param.param_type_name == "argument":
                    given = ctx.params.get(param.name)
                    for path in filter(None, given if isinstance(given, list | tuple) else [given]):
                        note_input(_STANDARD_INPUT if str(path) == "-" else str(path))
            return super().invoke(ctx)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Give each `rich_help_panel` a heading. Typer does so only where help is markup, in boxes."""
        groups: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for param in self.get_params(ctx):
            if record := param.get_help_record(ctx):
                title = getattr(param, "rich_help_panel", None) or f"{param.param_type_name.title()}s"
                groups.setdefault(title, []).append(record)
        for title, records in groups.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)

"""A command's `--help`: plain text, with its options under headings."""

from typing import Any

from typer.core import TyperCommand


class GroupedCommand(TyperCommand):
    """Typer heeds `rich_help_panel` only when it draws boxes, which read badly in a pipe or a log.

    The headings come in the order of their first options, after those that have none.
    """

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                if parameter.param_type_name == "argument":
                    groups["Arguments"].append((str(parameter.metavar), record[1]))
                else:
                    heading = getattr(parameter, "rich_help_panel", None) or "Options"
                    groups.setdefault(heading, []).append(record)
        for heading, records in groups.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """Each argument as it is named, which typer would wrap as `{FILE...}...`."""
        arguments = (p for p in self.get_params(ctx) if p.param_type_name == "argument")
        return ["[OPTIONS]", *(str(argument.metavar) for argument in arguments)]

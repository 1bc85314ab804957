"""`estran info`"""

from typing import Annotated

import typer

from estran.cli import terminal
from estran.cli.options import Grid, Json
from estran.workflows.inspection import describe


def info(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A file of any format.")],
    match: Annotated[
        list[str] | None,
        typer.Option(
            "--match",
            "-m",
            metavar="PATTERN",
            help="List only the names that contain or match this; repeatable.",
        ),
    ] = None,
    stats: Annotated[
        bool, typer.Option("--stats", help="Read each field, and add its range and mean.")
    ] = False,
    json: Json = False,
    grid: Grid = None,
) -> None:
    """Show a file's geometry, times and contents.

    \b
    Example:
      estran info ICMSHAROM+0003 --match 'S*TEMPERATURE' --stats
    """
    with terminal.progress_bar("reading", stats) as progress:
        report = describe(file, match or (), stats, progress, grid)
    if json:
        return terminal.print_json(report)
    rows = report.pop("contents")
    terminal.print_facts(report)
    if rows:
        terminal.say()
        terminal.print_table(rows)
    elif match:
        terminal.say("no name matches")
    return None

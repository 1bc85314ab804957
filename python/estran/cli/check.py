"""`estran check`"""

from typing import Annotated

import typer

from estran.cli import terminal
from estran.cli.options import Grid, Json
from estran.workflows import inspection


def check(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Files of any format.")],
    json: Json = False,
    grid: Grid = None,
) -> None:
    """Check files for damage, by reading every value.

    Of a damaged file it lists what is still good, and exits with 1. It warns of a quantity far
    outside its physical range, of stored positions that contradict the grid, and of a field in a
    packing that is not supported.

    \b
    Example:
      estran check ICMSHAROM+* archv.2005_261_00.a
    """
    reports = []
    for file in files:
        with terminal.progress_bar("checking") as progress:
            reports.append(report := inspection.check(file, progress, grid))
        if not json:
            _print(report)
    if json:
        terminal.print_json([{"ok": report.ok, **report._asdict()} for report in reports])
    if not all(report.ok for report in reports):
        raise typer.Exit(1)


def _print(report: inspection.Checked) -> None:
    unread = [f"{name} was not read: {cause}" for name, cause in report.unsupported.items()]
    for doubt in unread + report.warnings:
        terminal.say(f"{report.file}: warning: {doubt}")
    if report.ok:
        tallies = {
            "items read": report.good,
            "not supported": report.unsupported,
            "warnings": report.warnings,
        }
        found = [f"{len(members)} {what}" for what, members in tallies.items() if members]
        terminal.say(", ".join([f"{report.file}: ok", *found]))
        return
    for name in report.good:
        terminal.say(f"good  {name}")
    for name, cause in report.bad.items():
        terminal.say(f"BAD   {name}: {cause.removeprefix(f'article {name}').lstrip(',: ')}")
    counts = [f"{len(report.bad)} bad and {len(report.good)} good"] * bool(
        report.good or report.bad
    )
    first_cause = [] if report.faults else [next(iter(report.bad.values()))]
    terminal.complain(f"{report.file}: {'; '.join(report.faults + first_cause + counts)}")

"""`estran diff`"""

from typing import Annotated

import typer

from estran.cli import terminal
from estran.cli.options import Grid, Json
from estran.workflows.comparison import compare


def diff(
    first: Annotated[str, typer.Argument(metavar="A", help="A file of any format.")],
    second: Annotated[str, typer.Argument(metavar="B", help="Another, of the same format.")],
    tolerance: Annotated[
        float,
        typer.Option(
            min=0, metavar="VALUE", help="Ignore differences up to this, in each field's units."
        ),
    ] = 0.0,
    json: Json = False,
    grid: Grid = None,
) -> None:
    """List the fields that B adds, removes and changes.

    It compares values, not bytes, and exits with 1 if the files differ.

    \b
    Example:
      estran diff before.fa after.fa --tolerance 1e-3
    """
    with terminal.progress_bar("comparing") as progress:
        found = compare(first, second, tolerance, progress, grid)
    changes = [change._asdict() for change in found.changed]
    if json:
        terminal.print_json({"same": found.same, **found._asdict(), "changed": changes})
    else:
        rows = [{"change": "added", "name": name} for name in found.added]
        rows += [{"change": "removed", "name": name} for name in found.removed]
        terminal.print_table(
            rows + [{"change": "changed", **c, "note": c["note"] or None} for c in changes]
        )
        counts = (len(found.added), len(found.removed), len(changes), found.unchanged)
        terminal.say("{} added, {} removed, {} changed, {} the same".format(*counts))
    if not found.same:
        raise typer.Exit(1)

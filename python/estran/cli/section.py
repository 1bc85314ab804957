"""`estran section`."""

from pathlib import Path
from typing import Annotated

import typer

from estran.cli.options import Fields, Grid, Overwrite, given, words
from estran.cli.terminal import progress_bar, say


def section(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="One file, or a series.")],
    start: Annotated[
        tuple[float, float], typer.Option("--from", metavar="LON LAT", help="One end.")
    ],
    end: Annotated[tuple[float, float], typer.Option("--to", metavar="LON LAT", help="The other.")],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="OUT", help="OUT.png, .pdf, .nc or .csv.")
    ],
    field: Fields = None,
    count: Annotated[int | None, typer.Option(min=2, help="Points.  [default: 400]")] = None,
    time: Annotated[
        str | None, typer.Option(metavar="INDEX|DATE", help="A picture shows the first without it.")
    ] = None,
    grid: Grid = None,
    overwrite: Overwrite = False,
) -> None:
    """Draw or write the fields along a great circle.

    \b
    Example:
      estran section ICMSHAROM+0012 --from 0 43 --to 1 42 --field S_TEMPERATURE -o section.png
    """
    from estran.workflows.extract import write_section

    with progress_bar("reading") as progress:
        write_section(
            files,
            start,
            end,
            output,
            fields=words(field),
            count=count,
            time=time,
            overwrite=overwrite,
            progress=progress,
            **given(grid=grid),
        )
    say(f"wrote {output}")

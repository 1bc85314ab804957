"""`estran section`."""

from pathlib import Path
from typing import Annotated

import typer

from estran.cli.options import Fields, Grid, Overwrite, given, option, words
from estran.cli.terminal import progress_bar, say


def section(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="One file, or a series.")],
    start: Annotated[
        tuple[float, float], typer.Option("--from", metavar="LON LAT", help="One end, in degrees.")
    ],
    end: Annotated[tuple[float, float], typer.Option("--to", metavar="LON LAT", help="The other.")],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="OUT", help="OUT.png, .pdf, .nc or .csv.")
    ],
    field: Fields = None,
    count: Annotated[int | None, option("How many points.  [default: 400]", "N", min=2)] = None,
    time: Annotated[
        str | None,
        option(
            "A date, or a position from 0.  [default: all; in a picture, the first]", "INDEX|DATE"
        ),
    ] = None,
    grid: Grid = None,
    overwrite: Overwrite = False,
) -> None:
    """Draw or write the fields along a great circle.

    \b
    Example:
      estran section ICMSHAROM+0012 --from 0 43 --to 1 42 \\
          --field S_TEMPERATURE -o section.png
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

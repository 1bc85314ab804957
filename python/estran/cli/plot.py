"""`estran plot`."""

from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from estran.cli.options import Grid, Overwrite, Select, option, selection


class Quality(StrEnum):
    all = "all"
    good = "good"


_colours = partial(option, under="Colour scale (by default suited to the quantity)")


def plot(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A file of any format.")],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="FILE", help="The picture: .png, .jpg, .pdf or .svg."
        ),
    ],
    field: Annotated[
        str | None,
        typer.Argument(
            metavar="[FIELD]",
            help="A variable, or the file's own name for it; or wind, current, or a pair U,V."
            "  [default: the first]",
        ),
    ] = None,
    level: Annotated[
        float | None,
        option(
            "A level, layer, pressure, height or depth that the file holds."
            "  [default: nearest the surface]",
            "VALUE",
            "--level",
            "--layer",
        ),
    ] = None,
    time: Annotated[
        str | None,
        option("A date, or a position from 0; -1 is the last.  [default: the first]", "INDEX|DATE"),
    ] = None,
    select: Select = None,
    arrows: Annotated[
        bool, option("Add the wind or the current.", None, "--arrows", "--wind")
    ] = False,
    cmap: Annotated[str | None, _colours("A matplotlib colour map.", "NAME")] = None,
    vmin: Annotated[float | None, _colours("The low end, in the units shown.", "VALUE")] = None,
    vmax: Annotated[float | None, _colours("The high end.", "VALUE")] = None,
    quality: Annotated[
        Quality, option("Of COAMPS innovations: good is a flag of 0 or below.")
    ] = Quality.all,
    grid: Grid = None,
    overwrite: Overwrite = False,
) -> None:
    """Draw a map of a field.

    An ECHKEVO file gives time series instead, and COAMPS innovations their statistics.

    \b
    Examples:
      estran plot ICMSHAROM+0012 S090TEMPERATURE --arrows -o t90.png
      estran plot archv.2005_261_00.a temp --layer 3 -o temp.png
    """
    from estran.workflows.plot import plot as draw

    draw(
        file,
        field,
        output,
        level=level,
        time=time,
        select=selection(select),
        arrows=arrows,
        cmap=cmap,
        vmin=vmin,
        vmax=vmax,
        quality="good" if quality is Quality.good else "all",
        grid=grid,
        overwrite=overwrite,
    )

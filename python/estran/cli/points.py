"""`estran points`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from estran.cli.options import (
    Deaccumulate,
    Depths,
    Fields,
    Grid,
    Heights,
    Overwrite,
    Pressures,
    Scheduler,
    given,
    numbers,
    words,
)
from estran.cli.terminal import progress_bar, say


class Method(StrEnum):
    linear = "linear"
    nearest = "nearest"


class Surface(StrEnum):
    land = "land"
    sea = "sea"


def points(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="One file, or a series.")],
    at: Annotated[Path, typer.Option(metavar="TABLE", help="The stations: name, lon and lat.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="OUT", help="OUT.csv or .nc.")],
    field: Fields = None,
    method: Annotated[Method, typer.Option(help="How points are mixed.")] = Method.linear,
    surface: Annotated[Surface | None, typer.Option(help="Use only such points.")] = None,
    pressures: Pressures = None,
    heights: Heights = None,
    depths: Depths = None,
    deaccumulate: Deaccumulate = False,
    grid: Grid = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Write time series and profiles at stations.

    \b
    Example:
      estran points ICMSHAROM+00?? --at stations.csv --field CLSTEMPERATURE -o series.csv
    """
    from estran.workflows.extract import write_points

    with progress_bar("reading") as progress:
        write_points(
            files,
            at,
            output,
            fields=words(field),
            method=method.value,
            surface=surface and surface.value,
            pressures=numbers(pressures),
            heights=numbers(heights),
            depths=numbers(depths),
            deaccumulate=deaccumulate,
            overwrite=overwrite,
            scheduler=scheduler,
            progress=progress,
            **given(grid=grid),
        )
    say(f"wrote {output}")

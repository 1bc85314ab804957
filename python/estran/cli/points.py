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
    option,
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
    at: Annotated[
        Path, option("The stations: a CSV file headed name,lon,lat, in degrees.", "TABLE")
    ],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="OUT", help="OUT.csv or .nc.")],
    field: Fields = None,
    method: Annotated[Method, option("Interpolate, or take the nearest point.")] = Method.linear,
    surface: Annotated[
        Surface | None, option("Use only such points, by the file's land-sea mask.")
    ] = None,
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
      estran points ICMSHAROM+00?? --at stations.csv \\
          --field CLSTEMPERATURE -o series.csv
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

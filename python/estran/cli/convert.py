"""`estran convert`."""

from enum import StrEnum
from typing import Annotated

import typer

from estran.cli.options import (
    Deaccumulate,
    Depths,
    Fields,
    Grid,
    Heights,
    Json,
    Overwrite,
    Pressures,
    Scheduler,
    given,
    number,
    numbers,
    words,
)
from estran.cli.terminal import print_json, progress_bar, say


class Format(StrEnum):
    netcdf = "netcdf"
    zarr = "zarr"
    hycom = "hycom"
    csv = "csv"
    grib2 = "grib2"


def convert(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="One file, or a series.")],
    output: Annotated[
        str,
        typer.Option("-o", "--output", metavar="OUT", help="OUT.nc, .zarr, .grib2, .a or .csv."),
    ],
    field: Fields = None,
    level: Annotated[
        list[str] | None,
        typer.Option("--level", "--levels", metavar="LEVELS", help="Levels to keep: 1,2,10:20."),
    ] = None,
    box: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(metavar="WEST EAST SOUTH NORTH", help="The region to keep, in degrees."),
    ] = None,
    format: Annotated[Format | None, typer.Option(help="By default, by the ending of OUT.")] = None,
    compression: Annotated[int, typer.Option(min=0, max=9, help="0 is none.")] = 1,
    bits: Annotated[
        int | None, typer.Option(min=1, max=32, help="GRIB2: of a value.  [default: 24]")
    ] = None,
    round: Annotated[
        bool, typer.Option("--round", help="Keep no more bits than a field's packing held.")
    ] = False,
    lonlat: Annotated[
        float | None, typer.Option(metavar="STEP", help="Go to a regular grid of so many degrees.")
    ] = None,
    pressures: Pressures = None,
    heights: Heights = None,
    depths: Depths = None,
    deaccumulate: Deaccumulate = False,
    grid: Grid = None,
    names: Annotated[
        str | None, typer.Option(metavar="A,B", help="NRL wind: the names of its fields.")
    ] = None,
    zone: Annotated[str | None, typer.Option(metavar="C|CI|CIE", help="FA: the zone.")] = None,
    stack: Annotated[
        bool, typer.Option("--stack", help="FA, SURFEX: make dimensions of patches and layers.")
    ] = False,
    group: Annotated[str | None, typer.Option(metavar="NAME", help="netCDF: the group.")] = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Write files of any format as CF netCDF, Zarr or GRIB2, or netCDF back as a HYCOM pair.

    Several files are joined along time.

    \b
    Examples:
      estran convert archv.2005_26?_00.a -o run.nc --field temperature,ssh --level 1:5
      estran convert ICMSHAROM+00?? -o forecast.zarr --box -5 10 41 52
      estran convert ICMSHAROM+00?? -o aloft.nc --lonlat 0.025 --pressures 85000,50000
      estran convert edited.nc -o archv.2005_261_00.a
    """
    from estran.workflows.convert import convert as run

    with progress_bar("converting") as progress:
        written = run(
            files,
            output,
            fields=words(field),
            levels=[_level(word) for word in words(level)],
            box=box,
            lonlat=lonlat,
            pressures=numbers(pressures),
            heights=numbers(heights),
            deaccumulate=deaccumulate,
            format=format,
            compression=compression,
            bits=bits,
            round=round,
            overwrite=overwrite,
            scheduler=scheduler,
            progress=progress,
            **given(depths=numbers(depths), grid=grid, names=names, zone=zone),
            **given(stack=stack or None, group=group),
        )
    if json:
        print_json({"written": written})
    else:
        say(f"wrote {', '.join(map(str, written))}")


def _level(word: str) -> float | tuple[float, float]:
    low, colon, high = word.partition(":")
    return (number(low), number(high)) if colon else number(word)

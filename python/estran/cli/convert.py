"""`estran convert`."""

from enum import StrEnum
from functools import partial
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
    option,
    words,
)
from estran.cli.terminal import print_json, progress_bar, say


class Format(StrEnum):
    netcdf = "netcdf"
    zarr = "zarr"
    hycom = "hycom"
    csv = "csv"
    grib2 = "grib2"


_stored = partial(option, under="How values are stored")
_read = partial(option, under="For one format of input")


def convert(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="One file, or a series.")],
    output: Annotated[
        str,
        option(
            "OUT.nc, .zarr or .grib2; .a for a HYCOM pair; .csv for a table of observations.",
            "OUT",
            "-o",
            "--output",
        ),
    ],
    field: Fields = None,
    level: Annotated[
        list[str] | None,
        option(
            "The levels to keep, by value or range, as in 1,2,10:20.  [default: all]",
            "LEVELS",
            "--level",
            "--levels",
        ),
    ] = None,
    box: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(metavar="WEST EAST SOUTH NORTH", help="The region to keep, in degrees."),
    ] = None,
    format: Annotated[
        Format | None, _stored("The format to write.  [default: by the ending of OUT]")
    ] = None,
    compression: Annotated[
        int, _stored("0 is none. GRIB2 has only 0 and 1, which is CCSDS.", "N", min=0, max=9)
    ] = 1,
    bits: Annotated[
        int | None, _stored("GRIB2: the bits of a value.  [default: 24]", "N", min=1, max=32)
    ] = None,
    round: Annotated[
        bool,
        _stored(
            "Round packed fields so that they compress better. A value moves by at most a quarter "
            "of its packing's step.",
            None,
            "--round",
        ),
    ] = False,
    lonlat: Annotated[
        float | None,
        option("Interpolate to a regular grid, of STEP degrees.", "STEP"),
    ] = None,
    pressures: Pressures = None,
    heights: Heights = None,
    depths: Depths = None,
    deaccumulate: Deaccumulate = False,
    grid: Grid = None,
    names: Annotated[str | None, _read("NRL wind: the names of its fields.", "A,B")] = None,
    zone: Annotated[
        str | None,
        _read(
            "FA: C lacks the coupling rim, and CIE has the extension too.  [default: CI]",
            "C|CI|CIE",
        ),
    ] = None,
    stack: Annotated[
        bool, _read("FA, SURFEX: make dimensions of patches and layers.", None, "--stack")
    ] = False,
    group: Annotated[str | None, _read("netCDF: the group to read.", "NAME")] = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Write files of any format as CF netCDF, Zarr or GRIB2.

    Several files are joined along time. netCDF that was made from a HYCOM pair can be written back
    as one.

    \b
    Examples:
      estran convert archv.2005_26?_00.a -o run.nc --field temp,ssh --level 1:5
      estran convert ICMSHAROM+00?? -o forecast.zarr --box -5 10 41 52
      estran convert ICMSHAROM+00?? -o aloft.nc \\
          --lonlat 0.025 --pressures 85000,50000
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

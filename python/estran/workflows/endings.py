"""What the ending of an output's name says that it is."""

from __future__ import annotations

import re
from pathlib import Path

from estran._io.source import StrPath

_WRITTEN = {
    "netcdf": ".nc .nc4",
    "zarr": ".zarr",
    "hycom": ".a .b",
    "csv": ".csv",
    "grib2": ".grib2 .grb2 .grib .grb",
}
_BY_ENDING = {ending: name for name, endings in _WRITTEN.items() for ending in endings.split()}
_OF_OTHERS = re.compile(
    r"fort\.\d+|.*\.(fa|lfi|lfa|sfx|gri?b1|d|gr3|ll|2dm|input|cdl|txt|tsv|json|geojson|xml|kml|xlsx?"
    r"|parquet|shp|tiff?|png|jpe?g|pdf|svg|np[yz]|mat|tar|t?gz|bz2|xz|zip)"
)


def format_by_ending(output: StrPath) -> str | None:
    """One that `convert` writes."""
    return _BY_ENDING.get(Path(output).suffix.lower())


def is_of_another_format(output: StrPath) -> bool:
    """Whether the name promises a format that `convert` does not write."""
    return _OF_OTHERS.fullmatch(Path(output).name.lower()) is not None

"""A GFDL met file: wind and pressure at the points of nested grids, at one time."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from estran._io.handle import Handle, Item
from estran._io.output import writing
from estran._io.source import Source, SourceLike, StrPath
from estran._io.text import Reader, format_rows
from estran.errors import FormatError, InputError, located
from estran.limits import LimitsLike

if TYPE_CHECKING:
    import xarray as xr

# In the file's order.
COLUMNS = {
    "u10": {"standard_name": "eastward_wind", "units": "m s-1"},
    "v10": {"standard_name": "northward_wind", "units": "m s-1"},
    "temperature": {"standard_name": "air_temperature", "units": "K"},
    "mixing_ratio": {"standard_name": "humidity_mixing_ratio", "units": "kg kg-1"},
    "precipitation": {"standard_name": "lwe_thickness_of_precipitation_amount", "units": "cm"},
    "msl": {"standard_name": "air_pressure_at_mean_sea_level", "units": "hPa"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "hour": {"long_name": "hurricane hour", "units": "h"},
    "nest": {"long_name": "nest number", "units": "1"},
}
NEEDED = ("u10", "v10", "msl", "lon", "lat")
"""The columns that ADCIRC uses."""

_TOUCHING = re.compile(rb"(\.\d{4})(?=-?\d{4,5}\.)")


def open_gfdl_met(path: SourceLike, *, mmap: bool = True, limits: LimitsLike = None) -> GfdlMetFile:
    """Open one GFDL met file: wind and pressure at the points of nested grids, at one time.

    Parameters
    ----------
    path : path, bytes or file object
        A count of points, then 9 or 10 columns, which may touch.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.

    Returns
    -------
    GfdlMetFile

    Examples
    --------
    >>> print(estran.adcirc.open_gfdl_met("adcirc/gfdl/storm_00.txt").columns["msl"].min())
    973.0
    """
    return GfdlMetFile(Source.of(path, mmap, limits))


class GfdlMetFile(Handle):
    """An open GFDL met file.

    Attributes
    ----------
    columns : dict of ndarray
        `u10`, `v10` (m/s), `temperature` (K), `mixing_ratio` (kg/kg), `precipitation` (cm), `msl`
        (hPa), `lon`, `lat` (degrees), `hour`, and `nest` if the file has it.
    """

    format = "gfdl_met"
    _incidental = tuple(f"{name}_range" for name in COLUMNS)

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        with located(source.name):
            table = _read_table(source)
        self.columns: dict[str, NDArray[np.float64]] = dict(zip(COLUMNS, table.T, strict=True))
        if np.isnan(self.columns["nest"]).all():
            del self.columns["nest"]

    def facts(self) -> dict[str, Any]:
        ranges = {
            f"{name}_range": [float(np.fmin.reduce(values)), float(np.fmax.reduce(values))]
            for name, values in self.columns.items()
            if name in ("lon", "lat", "msl", "hour", "nest")
        }
        return {"points": len(self.columns["lon"]), **ranges}

    def contents(self) -> list[Item]:
        return [
            Item(name, {"units": COLUMNS[name]["units"]}, values.copy)
            for name, values in self.columns.items()
        ]

    def to_xarray(self) -> xr.Dataset:
        """The columns as a CF Dataset.

        Returns
        -------
        xarray.Dataset
            Along `point`.
        """
        import xarray as xr

        columns = self.columns.items()
        variables = {name: ("point", values.copy(), COLUMNS[name]) for name, values in columns}
        attrs = {"Conventions": "CF-1.11", "title": "GFDL met file"}
        return xr.Dataset(variables, attrs=attrs).set_coords(["lon", "lat"])

    def _summary(self) -> str:
        return f"{len(self.columns['lon'])} points"


def read_count(text: Reader) -> int:
    """The number of points, which older files write as a real."""
    count = text.real("the number of points")
    if not (count.is_integer() and 1 <= count < 2**53):
        raise text.error("the number of points must be a whole number above 0")
    return int(count)


def _read_table(source: Source) -> NDArray[np.float64]:
    text = Reader(source)
    count = read_count(text)
    source.limits.check("max_nodes", count)
    try:
        table = text.fixed_table("points", count, "10f10.4", aligned=9)
    except FormatError:
        # An editor or a script has re-spaced the columns, and perhaps left those that touched.
        text.rewrite(partial(_TOUCHING.sub, rb"\1 "))
        table = text.table("points", count, 9, optional=1)
    if not text.at_end:
        raise text.error(f"{count} points are announced, but {count + text.count_rows()} follow")
    return table


def write_gfdl_met(path: StrPath, points: Mapping[Any, Any], *, overwrite: bool = False) -> None:
    """Write one GFDL met file.

    Parameters
    ----------
    path : path
        The file to make.
    points : Dataset or mapping of array_like
        `u10`, `v10` (m/s), `msl` (hPa), `lon` and `lat` (degrees), which are broadcast together.
        The other columns of `GfdlMetFile` are 0 unless given, and the tenth is written only if
        `nest` is given.
    overwrite : bool, default False
        Replace an output that exists.

    Examples
    --------
    >>> gale = {"lon": [-73, -72], "lat": [40, 40], "u10": 20, "v10": 0, "msl": 990}
    >>> estran.adcirc.write_gfdl_met("gale.txt", gale)
    """
    with located(path), writing(path, overwrite=overwrite) as draft:
        draft.write_bytes(met_text(points))


def met_text(points: Mapping[Any, Any]) -> bytes:
    if absent := [name for name in NEEDED if name not in points]:
        raise InputError(f"a GFDL met file needs {', '.join(absent)}")
    names = [name for name in COLUMNS if name != "nest" or name in points]
    arrays = [points.get(name, 0.0) for name in names]
    if hasattr(points, "data_vars"):
        import xarray as xr

        arrays = list(xr.broadcast(*map(xr.DataArray, arrays)))
    table = np.stack(np.broadcast_arrays(*arrays), axis=-1).reshape(-1, len(names))
    return b"".join([b"%10d\n" % len(table), *format_rows(table, f"{len(names)}f10.4")])

"""ECHKEVO files: a few fields at a few points, written every few time steps."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from estran._io.caching import cached_property
from estran._io.handle import Handle, Item
from estran._io.source import Source, SourceLike
from estran.errors import FormatError
from estran.fa.dates import Dates
from estran.fa.frame import Frame
from estran.geometry.projection import Floats
from estran.lfi import LfiFile
from estran.limits import LimitsLike

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["EchkevoFile", "open"]

_HEADER, _TIME_STEP, _GEOMETRY = "REDOCU0000000000", "RESTEP0000000000", "REGEOM0000000000"
_STEP = re.compile(r"RE *(\d{1,4})0{10}", re.ASCII)
_GEOMETRY_RUNS = ("lon_rad", "lat_rad", "map_factor", "north_x", "north_y")

# In the order of the field codes: a name, a CF standard name, units.
_QUANTITIES = (
    ("vorticity", "atmosphere_upward_relative_vorticity", "s-1"),
    ("divergence", "divergence_of_wind", "s-1"),
    ("u", "x_wind", "m s-1"),
    ("v", "y_wind", "m s-1"),
    ("temperature", "air_temperature", "K"),
)


class EchkevoFile(Handle):
    """An open ECHKEVO file: the `values` of a few `fields` at a few `points`.

    Attributes
    ----------
    points : ndarray
        (i, j) of each point, from 1 as in the file.
    steps : ndarray
        The number of each time step that was written.
    time_step : float
        In seconds.
    base_time : datetime
        The start of the run, in UTC.
    field_codes : list of int
        The model's number for each of `fields`.
    geometry : dict
        What the file says of each point; `lonlat` is more reliable.
    producer : str
        The byte order of the machine that ran the model.
    header : list of int
        The integers that it wrote.
    frame : estran.fa.Frame
        The model's grid and levels.
    articles : estran.lfi.LfiFile
        Every article, as raw words.
    """

    format = "echkevo"

    def __init__(self, source: Source, salvage: bool = False) -> None:
        super().__init__(source, salvage=salvage)
        self.articles = LfiFile(source, salvage)
        self.damage = self.articles.damage
        self.frame = Frame.read(self.articles, source.limits)
        self.base_time = Dates.read(self.articles).base
        self.producer, self.header = self._read_header()
        fields, points = self.header[1:3]
        self.field_codes = self.header[7 : 7 + fields]
        self.points = np.reshape(self.header[7 + fields :], (points, 2))
        runs = self.articles.required_reals(_GEOMETRY)[:-1].reshape(5, points)
        self.geometry = dict(zip(_GEOMETRY_RUNS, runs, strict=True))
        self.time_step = float(self.articles.required_reals(_TIME_STEP)[0])
        if not 0 < self.time_step < 1e7:
            raise FormatError("the time step is impossible", file=self.name, where=_TIME_STEP)
        steps = {int(m[1]): name for name in self.articles if (m := _STEP.fullmatch(name))}
        self._records = dict(sorted(steps.items()))
        self.steps = np.array(list(self._records), np.int64)

    def _read_header(self) -> tuple[str, list[int]]:
        """The model writes 32-bit integers through a 64-bit call, so a little-endian run swaps
        them in pairs. Only the right reading agrees with the other articles."""
        words, geometry = (len(self.articles.required(n, 6)) for n in (_HEADER, _GEOMETRY))
        slot = self.articles.slot(_HEADER)
        for producer, swapped in (("little-endian", True), ("big-endian", False)):
            with self.articles.within(_HEADER):
                header = self.articles.index.halves(self._source.core, slot, swapped)[:words]
            fields, points, levels = header[1:4].tolist()
            expected = (7 + fields + 2 * points, 5 * points + 1, self.frame.levels)
            if fields > 0 and levels > 0 and (words, geometry, levels) == expected:
                return producer, header.tolist()
        cause = "the header fits the file in neither byte order"
        raise FormatError(cause, file=self.name, where=f"article {_HEADER}")

    @property
    def seconds(self) -> Floats:
        """Since the base time, at each step."""
        return self.steps.astype(np.float64) * self.time_step

    @property
    def values(self) -> Floats:
        """(step, field, point), in SI units."""
        fields = len(self.field_codes)
        return self._table[:, 2 * fields :].reshape(len(self.steps), fields, len(self.points))

    @property
    def tendencies(self) -> Floats:
        """(step, field, 2): the root-mean-square and the mean absolute change over the domain."""
        fields = len(self.field_codes)
        return self._table[:, : 2 * fields].reshape(len(self.steps), fields, 2)

    @cached_property
    def _table(self) -> Floats:
        rows = [self._record(name) for name in self._records.values()]
        return np.array(rows).reshape(len(rows), len(self.field_codes) * (len(self.points) + 2))

    def _record(self, name: str) -> Floats:
        words, expected = (
            self.articles.required_reals(name),
            len(self.field_codes) * (len(self.points) + 2),
        )
        if len(words) != expected:
            cause = f"it has {len(words)} values where {expected} are expected"
            raise FormatError(cause, file=self.name, where=f"article {name}")
        return words

    @property
    def fields(self) -> list[str]:
        """A name for each field, such as `temperature_004`."""
        return [self._describe(code)[0] for code in self.field_codes]

    def _describe(self, code: int) -> tuple[str, dict[str, Any]]:
        levels, thermodynamic, _, is_pressure = self.header[3:7]
        quantity, level = divmod(code - 1, levels)
        if code == (4 + thermodynamic) * levels + 1:
            if is_pressure:
                return "surface_pressure", {"standard_name": "surface_air_pressure", "units": "Pa"}
            return "log_surface_pressure", {"units": "1"}
        if not 0 <= quantity < 4 + thermodynamic:
            return f"code_{abs(code)}", {}
        if quantity >= len(_QUANTITIES):
            return f"thermodynamic{quantity - 3}_{level + 1:03}", {"level": level + 1}
        name, standard_name, units = _QUANTITIES[quantity]
        attrs = {"standard_name": standard_name, "units": units, "level": level + 1}
        return f"{name}_{level + 1:03}", attrs

    def lonlat(self) -> tuple[Floats, Floats]:
        """Where the points lie, by the frame: one version of the model writes wrong positions.

        Returns
        -------
        tuple of ndarray
            Longitude and latitude, in degrees.
        """
        self.frame._verify(self.name)
        with self.articles.within(_HEADER):
            return self.frame.grid.lonlat_at(*(self.points.T - 1))

    def facts(self) -> dict[str, Any]:
        return self.frame.grid.facts() | {
            "base_time": self.base_time.isoformat(),
            "time_step": self.time_step,
            "steps": len(self.steps),
            "fields": self.fields,
            "sampled_points": len(self.points),
            "producer": self.producer,
        }

    def contents(self) -> list[Item]:
        records = self._records.items()
        items = [
            Item(
                name, {"step": step, "seconds": step * self.time_step}, partial(self._record, name)
            )
            for step, name in records
        ]
        return items + self.articles.lost_items()

    def comparable(self) -> dict[str, Callable[[], Any]]:
        # The articles that are no records too, as words.
        return self.articles.comparable() | super().comparable()

    def to_xarray(self) -> xr.Dataset:
        """The series as a CF Dataset.

        Returns
        -------
        xarray.Dataset
            One variable on (time, point) for each field, and two on (time) for its tendencies.
        """
        import xarray as xr

        from estran._io.lazy import variable_name
        from estran.cf import coordinates

        variables: dict[str, xr.Variable] = {}
        for number, code in enumerate(self.field_codes):
            name, attrs = self._describe(code)
            name = variable_name(name, variables)
            about = attrs | {"long_name": name.replace("_", " "), "echkevo_code": code}
            variables[name] = xr.Variable(("time", "point"), self.values[:, number], about)
            for which, change in enumerate(("rms_change", "mean_absolute_change")):
                about = {
                    "long_name": f"{change} of {name} since the previous output".replace("_", " ")
                }
                about |= {"units": attrs["units"]} if "units" in attrs else {}
                variables[f"{name}_{change}"] = xr.Variable(
                    "time", self.tendencies[:, number, which], about
                )
        offsets = np.round(self.seconds * 1e3).astype("timedelta64[ms]")
        lon, lat = self.lonlat()
        coords = coordinates.forecast_times(
            self.base_time, np.datetime64(self.base_time) + offsets
        ) | {
            "step": xr.Variable(
                "time", self.steps.astype(np.int32), {"long_name": "time step number"}
            ),
            "lon": xr.Variable("point", lon, coordinates.LON),
            "lat": xr.Variable("point", lat, coordinates.LAT),
        }
        for name, places in zip("ij", self.points.T, strict=True):
            about = {"long_name": f"{name} index in the model's grid, from 1"}
            coords[name] = xr.Variable("point", places.astype(np.int32), about)
        return xr.Dataset(variables, coords, {"Conventions": "CF-1.11", "producer": self.producer})

    def _summary(self) -> str:
        return f"{len(self.steps)} steps, {len(self.field_codes)} fields, {len(self.points)} points"


def open(
    path: SourceLike, *, mmap: bool = True, limits: LimitsLike = None, salvage: bool = False
) -> EchkevoFile:
    """Open an ECHKEVO file, such as ICMSHxxxxCHKOUT2.

    Parameters
    ----------
    path : path, bytes or file object
        The file, from a machine of either byte order.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.
    salvage : bool, default False
        Of a damaged file, give the steps that are still good.

    Returns
    -------
    EchkevoFile

    Examples
    --------
    >>> with estran.echkevo.open("fa/echkevo.fa") as f:
    ...     f.fields, f.values.shape
    (['temperature_004', 'log_surface_pressure'], (31, 2, 2))
    """
    return EchkevoFile(Source.of(path, mmap, limits), salvage)

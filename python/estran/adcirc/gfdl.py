"""GFDL forcing (`NWS` 16): the fort.22 list of met files, and its wind and pressure on a mesh."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estran._io.handle import Handle, Item
from estran._io.output import Outputs
from estran._io.source import Source, SourceLike, StrPath
from estran._io.text import Reader, leading_numbers
from estran.adcirc.fort14 import read_mesh
from estran.adcirc.gfdl_met import COLUMNS, GfdlMetFile, met_text, read_count
from estran.adcirc.gfdl_weights import AUTOMATIC_DISTANCE, CALM, Targets
from estran.cf.schedule import MAX_GAP, interpolated, step_at
from estran.errors import FormatError, InputError, located, printable
from estran.geometry.mesh import Mesh
from estran.limits import LimitsLike

if TYPE_CHECKING:
    import xarray as xr

_NAME = re.compile(r"""[\s,]*+(?:"((?:[^"]|"")++)"|'((?:[^']|'')++)'|([^\s,!"'][^\s,!]*+))""")
_TIME = {"long_name": "time since the start of the run", "units": "h"}


class GfdlEntry(NamedTuple):
    """One line of a GFDL list.

    Attributes
    ----------
    hour : float
        Since the start of the run.
    ramp : float
        The factor on its wind, and on its pressure's departure from 1013 hPa.
    file : str
        The met file. A relative name starts from the list's folder.
    """

    hour: float
    ramp: float
    file: str


def read_gfdl(path: SourceLike, *, mmap: bool = True, limits: LimitsLike = None) -> GfdlList:
    """Open the fort.22 of GFDL forcing (`NWS` 16). `open_gfdl` is the same function.

    Parameters
    ----------
    path : path, bytes or file object
        The list. Its met files are read when they are needed.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`. With ``{"confine": True}`` the met files must lie in the
        list's own folder, or below it.

    Returns
    -------
    GfdlList

    Examples
    --------
    >>> forcing = estran.adcirc.read_gfdl("adcirc/gfdl/fort.22")
    >>> forcing.to_mesh("adcirc/fort.14", hours=range(13)).msl.shape
    (13, 336)
    """
    return GfdlList(Source.of(path, mmap, limits))


open_gfdl = read_gfdl


class GfdlList(Handle):
    """An open list of GFDL met files.

    Attributes
    ----------
    entries : list of GfdlEntry
        In the order of their hours.
    multiplier : float
        The factor on every wind.
    max_distance : float
        How far a point reaches, in metres. -99999 is six times the spacing of the westernmost
        points.
    comment : str
        The first line.
    """

    format = "gfdl"
    _labels = ("ramp",)

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        with located(source.name):
            source.limits.check("max_text_bytes", source.size)
            text = Reader(source)
            self.comment = text.line("the comment").strip()
            self.multiplier = text.real("the wind multiplier")
            self.max_distance = text.real("the maximum distance")
            if self.max_distance < 0 and self.max_distance != AUTOMATIC_DISTANCE:
                raise text.error("the maximum distance is negative, and is not -99999")
            source.limits.check("max_articles", count := text.count_rows())
            self.entries = _read_entries(text, count)

    @property
    def hours(self) -> NDArray[np.float64]:
        """Of each entry, since the start of the run."""
        return np.array([entry.hour for entry in self.entries])

    def met(self, number: int) -> GfdlMetFile:
        """The met file of one entry, as it is stored: with no multiplier and no ramp.

        Parameters
        ----------
        number : int
            The entry, from 0.

        Returns
        -------
        GfdlMetFile
        """
        return GfdlMetFile(self._met_source(number))

    def _met_source(self, number: int) -> Source:
        with located(self.name, f"entry {number + 1}"):
            return self._source.beside(self.entries[number].file)

    def to_mesh(
        self,
        mesh: Mesh | StrPath,
        center: tuple[float, float] | None = None,
        hours: ArrayLike | None = None,
    ) -> xr.Dataset:
        """Wind and pressure at the nodes of a mesh, weighted as ADCIRC weights them.

        Parameters
        ----------
        mesh : Mesh or path
            In degrees.
        center : (lon, lat), optional
            SLAM0 and SFEA0 of fort.15, in degrees; by default the middle of the mesh.
        hours : array_like, optional
            The times to give, linearly between the files; by default those of the list.

        Returns
        -------
        xarray.Dataset
            `u10`, `v10` (m/s) and `msl` (hPa) on (time, node), with the multiplier and the ramp
            applied, and `time` in hours. Outside the list, or out of reach, it is calm.
        """
        mesh = mesh if isinstance(mesh, Mesh) else read_mesh(mesh)
        targets = Targets(*mesh.lonlat(), center)
        times = self.hours if hours is None else np.array(hours, np.float64, ndmin=1)
        if times.ndim != 1 or not np.isfinite(times).all():
            raise InputError("hours must be a sequence of finite numbers")
        with located(self.name):
            fields = self._in_time(targets, times)
        dataset = mesh.to_xarray().assign_coords(time=("time", times, _TIME))
        on_nodes = {"mesh": "mesh", "location": "node"} if "mesh" in dataset else {}
        for name, values in zip(("u10", "v10", "msl"), fields, strict=True):
            dataset[name] = (("time", "node"), values, COLUMNS[name] | on_nodes)
        return dataset

    def _in_time(self, targets: Targets, times: NDArray[np.float64]) -> NDArray[np.float64]:
        """Reads each file at most once, and only if one of `times` lies next to it."""
        listed, longest = self.hours.tolist(), MAX_GAP.total_seconds() / 3600
        inside = np.flatnonzero((self.hours[0] <= times) & (times <= self.hours[-1]))
        inside = inside[np.argsort(times[inside])]
        steps = [step_at(listed, hour, None) for hour in times[inside].tolist()]
        if any(listed[step.after] - listed[step.before] > longest for step in steps):
            cause = f"files more than {longest:g} h apart are interpolated, as ADCIRC would do"
            warnings.warn(printable(f"{self.name}: {cause}"), stacklevel=3)
        fields = np.empty((3, len(times), len(targets)))
        fields[:] = CALM[:, None]
        records = interpolated(steps, lambda numbers: (self.sample(n, targets)[0] for n in numbers))
        for place, values in zip(inside, records, strict=True):
            fields[:, place] = values
        return fields

    def sample(
        self, number: int, targets: Targets
    ) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """One entry at some places: a step of `to_mesh`.

        Parameters
        ----------
        number : int
            The entry, from 0.
        targets : Targets
            The places, in ADCIRC's projection.

        Returns
        -------
        values : ndarray
            u, v (m/s) and pressure (hPa) on (3, place), ramped.
        is_reached : ndarray
            Whether any point lies within `max_distance` of each place.
        """
        met = self.met(number)
        with located(met.name):
            values, is_reached = targets.sample(met.columns, self.max_distance)
        return self.ramped(number, values), is_reached

    def ramped(self, number: int, fields: NDArray[np.float64]) -> NDArray[np.float64]:
        """Apply one entry's ramp, and to the wind the multiplier too.

        Parameters
        ----------
        number : int
            The entry, from 0.
        fields : ndarray
            u, v (m/s) and pressure (hPa) on (3, point).

        Returns
        -------
        ndarray
            Of the same shape and units.
        """
        scale = self.entries[number].ramp * np.array([[self.multiplier], [self.multiplier], [1]])
        return np.asarray(CALM + scale * (fields - CALM))

    def facts(self) -> dict[str, Any]:
        return {
            "comment": self.comment,
            "wind_multiplier": self.multiplier,
            "max_distance_m": self.max_distance,
            "files": len(self.entries),
            "hours": [self.entries[0].hour, self.entries[-1].hour],
        }

    def contents(self) -> list[Item]:
        return [
            Item(f"hour {entry.hour}", entry._asdict(), partial(self._table, number))
            for number, entry in enumerate(self.entries)
        ]

    def _table(self, number: int) -> NDArray[np.float64]:
        return np.column_stack(list(self.met(number).columns.values()))

    def to_xarray(self) -> xr.Dataset:
        """The met files as they are stored, lazily.

        Returns
        -------
        xarray.Dataset
            On (time, point). Nests move, so `lon` and `lat` change with time, and the shorter files
            end in NaN.
        """
        import xarray as xr

        from estran._io.lazy import lazy_variable

        count = len(self.entries)
        points = max(map(self._count_points, range(count)))
        with located(self.name):
            self._source.limits.check("max_field_values", count * points)
        dims = ("time", "point")
        variables = {
            name: lazy_variable(dims, [count], [points], float, partial(self._fill, name), attrs)
            for name, attrs in COLUMNS.items()
        }
        ramps = [entry.ramp for entry in self.entries]
        variables["ramp"] = xr.Variable("time", ramps, {"long_name": "ramp", "units": "1"})
        attrs = {
            "Conventions": "CF-1.11",
            "title": self.comment,
            "wind_multiplier": self.multiplier,
            "max_distance_m": self.max_distance,
        }
        dataset = xr.Dataset(variables, {"time": ("time", self.hours, _TIME)}, attrs)
        return dataset.set_coords(["lon", "lat"])

    def _count_points(self, number: int) -> int:
        source = self._met_source(number)
        text = Reader(source)
        if (count := read_count(text)) > source.size // 18:  # nine digits and their separators
            raise text.error(f"{count} points are announced, but the file is too short for them")
        return count

    def _fill(
        self, name: str, places: list[tuple[int, ...]], window: tuple[slice, ...], out: NDArray[Any]
    ) -> None:
        out[...] = np.nan
        for (number,), row in zip(places, out, strict=True):
            values = self.met(number).columns.get(name, row[:0])[window]
            row[: len(values)] = values

    def _summary(self) -> str:
        return f"{len(self.entries)} files, hours {self.hours[0]:g} to {self.hours[-1]:g}"


def _read_entries(text: Reader, count: int) -> list[GfdlEntry]:
    entries: list[GfdlEntry] = []
    for _ in range(count):
        line = text.line("an entry", skip_blank=True)
        if line.lstrip().startswith("!"):
            continue
        try:
            leading_numbers(line, 3)  # a decimal comma would pass as the start of a name
        except FormatError as error:
            raise text.error(error.cause) from None
        numbers, rest = leading_numbers(line, 2)
        name = _NAME.match(rest)
        if len(numbers) < 2 or not all(map(math.isfinite, numbers)) or name is None:
            raise text.error("expected an hour, a ramp and a file name")
        if entries and numbers[0] <= entries[-1].hour:
            raise text.error("the hours must increase")
        double, single, bare = name.groups("")
        file = double.replace('""', '"') or single.replace("''", "'") or bare
        entries.append(GfdlEntry(numbers[0], numbers[1], file.rstrip()))
    if len(entries) < 2:
        raise text.error(f"ADCIRC needs at least two met files, but the list has {len(entries)}")
    return entries


def write_gfdl(
    path: StrPath,
    hours: ArrayLike,
    points: Iterable[Mapping[Any, Any]],
    *,
    ramps: ArrayLike = 1.0,
    multiplier: float = 1.0,
    max_distance: float = AUTOMATIC_DISTANCE,
    names: Sequence[str] | None = None,
    comment: str = "! GFDL forcing",
    overwrite: bool = False,
    inputs: Iterable[StrPath] = (),
) -> list[Path]:
    """Write GFDL forcing (`NWS` 16): a fort.22 and, beside it, a met file for each hour.

    Parameters
    ----------
    path : path
        The fort.22.
    hours : array_like
        Since the start of the run: two or more, rising.
    points : iterable of Dataset or mapping
        One for each hour, as `write_gfdl_met` takes it. Each is used as it comes.
    ramps : float or array_like, default 1.0
        The ramp of all entries, or of each.
    multiplier : float, default 1.0
        The factor on every wind.
    max_distance : float, default -99999.0
        How far a point reaches, in metres. The default stands for six times the spacing of the
        westernmost points.
    names : sequence of str, optional
        Of the met files; by default `gfdl_0000.txt` and so on.
    comment : str, default "! GFDL forcing"
        The first line of the list.
    overwrite : bool, default False
        Replace an output that exists.
    inputs : iterable of path, optional
        Files that are never replaced, even with `overwrite`.

    Returns
    -------
    list of Path
        The fort.22, then the met files.

    Examples
    --------
    >>> gale = {"lon": [-73, -72], "lat": [40, 40], "u10": 20, "v10": 0, "msl": 990}
    >>> [path.name for path in estran.adcirc.write_gfdl("run/fort.22", [0, 6], [gale, gale])]
    ['fort.22', 'gfdl_0000.txt', 'gfdl_0001.txt']
    """
    times = np.array(hours, np.float64, ndmin=1)
    factors = np.broadcast_to(np.asarray(ramps, np.float64), times.shape)
    files = [f"gfdl_{number:04d}.txt" for number in range(len(times))] if names is None else names
    if len(times) < 2 or not (np.diff(times) > 0).all():
        raise InputError("ADCIRC needs at least two met files, at increasing hours", file=path)
    if not np.isfinite([*times, *factors, multiplier, max_distance]).all():
        raise InputError("hours, ramps, multiplier and distance must be finite", file=path)
    if len(set(files)) != len(times) or re.search(r"[\r\n]", "".join([comment, *files])):
        raise InputError("each hour needs its own name, and no text may break a line", file=path)
    lines = [comment, f"{multiplier} ! wind multiplier", f"{max_distance} ! maximum distance (m)"]
    quoted = ('"' + name.replace('"', '""') + '"' for name in files)
    lines += map("{} {} {}".format, times, factors, quoted)
    paths, snapshots = [Path(path).parent / name for name in files], iter(points)
    with Outputs(overwrite=overwrite, inputs=inputs) as outputs:
        drafts = [outputs.stage(target) for target in paths]
        outputs.stage(path).write_bytes("".join(f"{line}\n" for line in lines).encode())
        for target, draft in zip(paths, drafts, strict=True):
            if (snapshot := next(snapshots, None)) is None:
                raise InputError("there are more hours than sets of points", file=path)
            with located(target):
                draft.write_bytes(met_text(snapshot))
        if next(snapshots, None) is not None:
            raise InputError("there are more sets of points than hours", file=path)
    return [Path(path), *paths]

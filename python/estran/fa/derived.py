"""What forecasters do next with FA fields."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estran._io.source import Source, SourceLike
from estran.errors import InputError, UnknownFieldError, located
from estran.fa import names
from estran.fa.file import FaFile
from estran.geometry.atmosphere import full_level
from estran.geometry.projection import Floats

FileLike: TypeAlias = "FaFile | SourceLike"
PressureKind: TypeAlias = Literal["arithmetic", "geometric", "half"]


class Series(NamedTuple):
    times: NDArray[np.datetime64]
    """Valid times, in order."""

    values: Floats
    """Time is the first axis."""


class Profile(NamedTuple):
    levels: NDArray[np.int64]
    """Model level numbers, or pressures in Pa, or heights in metres."""

    values: Floats
    pressure: Floats | None
    """In Pa, on model levels, if the file has the surface pressure."""


def wind(
    file: FileLike,
    u: str = "CLSVENT.ZONAL",
    v: str = "CLSVENT.MERIDIEN",
    zone: str = "CI",
    *,
    map_factor: bool = False,
) -> tuple[Floats, Floats]:
    """The wind towards east and north, from a file's wind along its grid.

    Parameters
    ----------
    file : FaFile or path
        One time of a run.
    u : str, default "CLSVENT.ZONAL"
        The wind along the grid's x, or ARPEGE's stream function, such as "S015FONC.COURANT".
    v : str, default "CLSVENT.MERIDIEN"
        The wind along its y, or the velocity potential, such as "S015POT.VITESSE".
    zone : {"CI", "C", "CIE"}
        Of a limited area: C lacks the coupling rim, and CIE has the extension too.
    map_factor : bool, default False
        Multiply a limited area's spectral wind by that factor: the model's own state is divided by
        it, and its files probably are too.

    Returns
    -------
    tuple of ndarray
        East and north, in m/s, shaped as `FaFile.read` shapes a field.

    Examples
    --------
    >>> east, north = estran.fa.wind("fa/forecast+0001.fa", "S004WIND.U.PHYS", "S004WIND.V.PHYS")
    >>> np.hypot(east, north).shape
    (29, 37)
    """
    return opened(file).wind(u, v, zone, map_factor=map_factor)


def pressure(file: FileLike, kind: PressureKind = "arithmetic", zone: str = "CI") -> Floats:
    """The pressure on model levels.

    Parameters
    ----------
    file : FaFile or path
        It needs `SURFPRESSION`.
    kind : {"arithmetic", "geometric", "half"}
        A full level is either mean of its two half levels: the file does not say which the model
        used. "half" gives all the half levels, which are one more.
    zone : {"CI", "C", "CIE"}
        Of a limited area: C lacks the coupling rim, and CIE has the extension too.

    Returns
    -------
    ndarray
        In Pa, with the levels along the first axis, top first.

    Examples
    --------
    >>> estran.fa.pressure("fa/forecast+0001.fa").shape
    (4, 29, 37)
    """
    file = opened(file)
    return _on_levels(file, file.read("SURFPRESSION", zone), kind)


def _on_levels(file: FaFile, surface: Floats, kind: PressureKind) -> Floats:
    if file.is_spectral("SURFPRESSION"):
        surface = np.exp(surface)
    column = (slice(None),) + (None,) * np.ndim(surface)
    half: Floats = file.frame.ap[column] + file.frame.b[column] * surface
    if kind == "half":
        return half
    full: Floats = full_level(half[:-1], half[1:], kind, False)
    full[:1] = full_level(half[:1], half[1:2], kind, True)
    return full


def altitude(
    file: FileLike, kind: Literal["arithmetic", "geometric"] | None = None, zone: str = "CI"
) -> Floats:
    """The geopotential height of model levels.

    Parameters
    ----------
    file : FaFile or path
        It needs the surface's pressure and geopotential, and the temperature on every level. The
        humidity, condensates and pressure departure that it has are taken in.
    kind : "arithmetic" or "geometric", optional
        As in `pressure`. By default it is "geometric" for a model that is not hydrostatic, and else
        "arithmetic".
    zone : {"CI", "C", "CIE"}
        Of a limited area: C lacks the coupling rim, and CIE has the extension too.

    Returns
    -------
    ndarray
        In metres above sea level, with the levels along the first axis, top first.

    Examples
    --------
    >>> estran.fa.altitude("fa/forecast+0001.fa").shape  # warns: the sample has no humidity
    (4, 29, 37)
    """
    from estran.cf.hybrid import ModelLevels, ground_of  # they need xarray

    file = opened(file)
    dataset = file.to_xarray(zone=zone, dtype=np.float64).isel(time=0)
    with located(file.name):
        (levels := ModelLevels(dataset, kind)).check_for_heights()
        rungs = [height for _, height in levels.heights({})]
        if (ground := ground_of(dataset, {})) is None or len(rungs) < file.frame.levels:
            raise InputError("altitudes need the surface geopotential, and every model level")
    return np.array([(ground + height).to_numpy() for height in reversed(rungs)])


def to_pressure_levels(
    file: FileLike,
    quantity: str,
    targets: ArrayLike,
    zone: str = "CI",
    kind: PressureKind = "arithmetic",
) -> Floats:
    """A quantity on model levels, at other pressures. It is linear in their logarithm.

    Parameters
    ----------
    file : FaFile or path
        It needs `SURFPRESSION`, and the quantity on two levels or more.
    quantity : str
        The name of its fields less their level, such as "TEMPERATURE".
    targets : float or array_like
        The pressures, in Pa.
    zone : {"CI", "C", "CIE"}
        Of a limited area: C lacks the coupling rim, and CIE has the extension too.
    kind : {"arithmetic", "geometric"}
        As in `pressure`.

    Returns
    -------
    ndarray
        A field for each of `targets`, NaN outside the levels that the file holds.

    Examples
    --------
    >>> estran.fa.to_pressure_levels("fa/forecast+0001.fa", "TEMPERATURE", [85000, 50000]).shape
    (2, 29, 37)
    """
    file = opened(file)
    stack = _stack(file, quantity, "S")
    if len(stack) < 2 or min(stack) < 1 or max(stack) > file.frame.levels or kind == "half":
        raise InputError(f"{quantity} needs two or more full levels of the frame", file=file.name)
    wanted = np.asarray(targets, np.float64)
    if not (wanted > 0).all():
        raise InputError("the target pressures must be positive")
    values = file.read_many(stack.values(), zone)
    heights = np.log(pressure(file, kind, zone)[np.array(list(stack)) - 1])
    result = np.empty((wanted.size, *values.shape[1:]))
    for plane, target in zip(result, np.log(wanted.ravel()), strict=True):
        below = np.clip((heights < target).sum(0, keepdims=True), 1, len(stack) - 1)
        (p0, p1), (v0, v1) = (
            [np.take_along_axis(array, level, 0)[0] for level in (below - 1, below)]
            for array in (heights, values)
        )
        share = (target - p0) / (p1 - p0)
        plane[:] = np.where((share >= 0) & (share <= 1), v0 + share * (v1 - v0), np.nan)
    return result.reshape(*wanted.shape, *values.shape[1:])


def profile(
    file: FileLike, quantity: str, lon: ArrayLike, lat: ArrayLike, levels: str = "S"
) -> Profile:
    """A quantity above one place or several, bilinearly.

    Parameters
    ----------
    file : FaFile or path
        One time of a run.
    quantity : str
        The name of its fields less their level, such as "TEMPERATURE".
    lon, lat : float or array_like
        In degrees.
    levels : {"S", "P", "H"}
        Model, pressure or height levels.

    Returns
    -------
    levels : ndarray
        Model level numbers, or pressures in Pa, or heights in metres.
    values : ndarray
        With the levels along the first axis.
    pressure : ndarray or None
        In Pa, on model levels, if the file has the surface pressure.

    Examples
    --------
    >>> estran.fa.profile("fa/forecast+0001.fa", "TEMPERATURE", -72.5, 40.8).levels
    array([1, 2, 3, 4])
    """
    file = opened(file)
    stack = _stack(file, quantity, levels)
    numbers, pressures = np.array(list(stack)), None
    if (
        levels == "S"
        and "SURFPRESSION" in file
        and 1 <= min(stack) <= max(stack) <= file.frame.levels
    ):
        surface = _sample(file, ["SURFPRESSION"], lon, lat)[0]
        pressures = _on_levels(file, surface, "arithmetic")[numbers - 1]
    return Profile(numbers, _sample(file, list(stack.values()), lon, lat), pressures)


def time_series(files: Iterable[FileLike], name: str, lon: ArrayLike, lat: ArrayLike) -> Series:
    """A field at one place or several, bilinearly, through a series of files.

    Parameters
    ----------
    files : iterable of FaFile or path
        In any order, and each of another time.
    name : str
        The field. A sum since the base time that the start of the run lacks is zero there.
    lon, lat : float or array_like
        In degrees.

    Returns
    -------
    times : ndarray of datetime64
        The valid times, in order.
    values : ndarray
        With time along the first axis.

    Examples
    --------
    >>> files = [f"fa/forecast+000{hour}.fa" for hour in range(3)]
    >>> times, values = estran.fa.time_series(files, "MSLPRESSURE", -72.5, 40.8)
    >>> print(times[-1], values.shape)
    2024-01-09T14:00:00 (3,)
    """
    series = _in_order(files)
    known = names.describe(name)
    read = partial(_sample_one, name=name, lon=lon, lat=lat)
    values = _sums(series, name, read) if known and known.over == "sum" else map(read, series)
    return Series(_times(series), np.array(list(values)))


def deaccumulate(files: Iterable[FileLike], name: str, zone: str = "CI") -> Series:
    """What a sum since the base time, such as rain, gained from each file of a run to the next.

    Parameters
    ----------
    files : iterable of FaFile or path
        Two or more of one run, in any order.
    name : str
        The sum. If the start of the run lacks it, it is zero there.
    zone : {"CI", "C", "CIE"}
        Of a limited area: C lacks the coupling rim, and CIE has the extension too.

    Returns
    -------
    times : ndarray of datetime64
        The end of each period: there is one fewer than files.
    values : ndarray
        With time along the first axis. Packing can leave small negative amounts, which are kept:
        fluxes have either sign.

    Examples
    --------
    >>> files = [f"fa/forecast+000{hour}.fa" for hour in range(3)]
    >>> estran.fa.deaccumulate(files, "SURFACCPLUIE").values.shape
    (2, 29, 37)
    """
    series = _in_order(files)
    if len(series) < 2:
        raise InputError("de-accumulation needs at least two files")
    for earlier, later in pairwise(series):
        if (later.base_time, later.frame) != (earlier.base_time, earlier.frame):
            raise InputError(f"it is not of the same run as {earlier.name}", file=later.name)
    if (known := names.describe(name)) and known.over != "sum":
        raise InputError(f"{name} is not a sum since the base time")
    sums = _sums(series, name, lambda file: file.read(name, zone))
    return Series(_times(series[1:]), np.diff(sums, axis=0))


def _sums(series: Sequence[FaFile], name: str, read: Callable[[FaFile], Floats]) -> list[Floats]:
    """The model writes no sums at +0000, where nothing has been summed yet."""
    held = {file: read(file) for file in series if name in file or file.lead_time}
    if not held:
        return [read(file) for file in series]
    zeros = np.zeros_like(next(iter(held.values())))
    return [held.get(file, zeros) for file in series]


def opened(file: FileLike) -> FaFile:
    return file if isinstance(file, FaFile) else FaFile(Source.of(file))


def _in_order(files: Iterable[FileLike]) -> list[FaFile]:
    series = sorted(map(opened, files), key=lambda file: file.valid_time)
    for earlier, later in pairwise(series):
        if earlier.valid_time == later.valid_time:
            raise InputError(f"it is valid at the same time as {earlier.name}", file=later.name)
    return series


def _times(series: Sequence[FaFile]) -> NDArray[np.datetime64]:
    return np.array([file.valid_time for file in series], "datetime64[s]")


def _stack(file: FaFile, quantity: str, letter: str) -> dict[int, str]:
    """The fields of a quantity, by level. Longer prefixes leave less room, so names get cut."""
    levels = {name: level for name in (*file, *file._winds) if (level := names.level_of(name))}
    wanted = (letter, quantity[: 12 if letter == "S" else 10].rstrip())
    stack = {v.value: name for name, v in levels.items() if (v.letter, v.quantity) == wanted}
    if not stack:
        known = (level.quantity for level in levels.values() if level.letter == letter)
        raise UnknownFieldError.among(quantity, known, file.name, f"quantity on {letter} levels,")
    return dict(sorted(stack.items()))


def _sample_one(file: FaFile, name: str, lon: ArrayLike, lat: ArrayLike) -> Floats:
    values: Floats = _sample(file, [name], lon, lat)[0]
    return values


def _sample(file: FaFile, fields: Sequence[str], lon: ArrayLike, lat: ArrayLike) -> Floats:
    """Decodes only the rectangle around the places."""
    lons, lats = np.broadcast_arrays(np.asarray(lon, np.float64), np.asarray(lat, np.float64))
    with located(file.name):
        if not (np.isfinite(lons) & (np.abs(lats) <= 90)).all() or lons.size == 0:
            raise InputError("give longitudes and latitudes in degrees")
        points, weights = file._grid.neighbours(lons.ravel(), lats.ravel())
    places = np.unravel_index(points, file.frame.shape)
    window = tuple(slice(int(axis.min()), int(axis.max()) + 1) for axis in places)
    values = np.empty((len(fields), *(span.stop - span.start for span in window)))
    file.read_into(fields, window, values)
    corners = values[:, *(axis - axis.min() for axis in places)]
    # A missing neighbour of negligible weight should not spoil a place that lies on a point.
    sums: Floats = np.where(np.isnan(corners) & (weights < 1e-9), 0, corners * weights).sum(-1)
    return sums.reshape(len(fields), *lons.shape)

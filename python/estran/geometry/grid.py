"""Where points lie on a grid of longitudes and latitudes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estran import _core
from estran.errors import InputError
from estran.geometry.seams import Seams
from estran.geometry.sphere import east_of, unit_vectors

# In cells. Coordinates have usually been through single precision.
_SLACK = 1e-3
_MERCATOR_SLACK = 2e-3

_SEEDS = 50_000
_SEEDS_TRIED = 8


class Topology(NamedTuple):
    """A grid's size, and how its edges join."""

    rows: int
    columns: int

    periodic: bool = False
    """The last column adjoins the first."""

    tripolar: bool = False
    """The last row repeats the one below it, mirrored."""


@dataclass(frozen=True, eq=False)
class Positions:
    """Where points lie on a grid, as `Grid.locate` gives it.

    Attributes
    ----------
    x, y : ndarray
        Fractional columns and rows, from 0.
    inside : ndarray
        Whether each point lies on the grid.
    topology : tuple
        That of the `Grid`.
    """

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    inside: NDArray[np.bool_]
    topology: Topology

    @classmethod
    def _held(cls, x: NDArray[Any], y: NDArray[Any], topology: Topology) -> Positions:
        """A point within rounding of an edge is put on it."""
        rows, columns, periodic, _ = topology
        held_x, held_y = x.clip(0, columns - (not periodic)), y.clip(0, rows - 1)
        inside = (np.abs(x - held_x) <= _SLACK) & (np.abs(y - held_y) <= _SLACK)
        return cls(np.where(inside, held_x, x), np.where(inside, held_y, y), inside, topology)

    def cells(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Each point's cell, or the nearest cell for a point outside.

        Returns
        -------
        tuple of ndarray
            The column and the row of its first corner.
        """
        rows, columns, periodic, _ = self.topology
        i = self.x.clip(0, columns - (1 if periodic else 2)).astype(np.int64)
        return i, self.y.clip(0, rows - 2).astype(np.int64)

    def require_inside(self, ids: ArrayLike | None = None, advice: str = "") -> None:
        """Refuse points that lie outside the grid.

        Parameters
        ----------
        ids : array_like, optional
            What the message calls the points; by default their numbers, from 1.
        advice : str, optional
            The end of the message.

        Raises
        ------
        InputError
            If there are any.
        """
        outside = np.flatnonzero(~self.inside)
        if outside.size:
            named = outside[:5] + 1 if ids is None else np.ravel(ids)[outside[:5]]
            first = ", ".join(map(str, named)) + (", ..." if outside.size > 5 else "")
            cause = f"{outside.size} of {self.x.size} nodes lie outside the source grid ({first})"
            raise InputError("; ".join(filter(None, (cause, advice))))


class Grid:
    """A structured grid of longitudes and latitudes.

    Parameters
    ----------
    lon, lat : array_like
        In degrees: two axes, or both on (y, x). Axes may run either way, and longitudes may follow
        any convention.

    Attributes
    ----------
    kind : str
        "mercator", "rectilinear" or "curvilinear", as the coordinates show.
    topology : tuple
        Its `rows` and `columns`, and whether it is `periodic` and `tripolar`.

    Examples
    --------
    >>> positions = estran.nest.Grid([0, 1, 2], [40, 42]).locate(1.5, 40.5)
    >>> positions.x, positions.y
    (array([1.5]), array([0.25]))
    """

    kind: Literal["mercator", "rectilinear", "curvilinear"]

    def __init__(self, lon: ArrayLike, lat: ArrayLike) -> None:
        self._lon, self._lat = _as_axes_if_possible(*_checked(lon, lat))
        if self._lon.ndim == 2:
            self.kind = "curvilinear"
            seams = Seams(self._lon.shape, lambda window: (self._lon[window], self._lat[window]))
            rows, columns = self._lon.shape
            self.topology = Topology(rows, columns, seams.wraps, seams.wraps and seams.folds)
            return
        self._lon, self._lat = (
            np.unwrap(self._lon.astype(float), period=360),
            self._lat.astype(float),
        )
        for name, axis in (("longitudes", self._lon), ("latitudes", self._lat)):
            if not ((np.diff(axis) > 0).all() or (np.diff(axis) < 0).all()):
                raise InputError(f"the grid's {name} neither rise nor fall steadily")
        span = abs(self._lon[-1] - self._lon[0])
        steps = np.abs(np.diff(self._lon))
        periodic = len(steps) > 1 and 0.1 * steps.min() < 360 - span < 1.5 * steps[[0, -1]].max()
        self.topology = Topology(len(self._lat), len(self._lon), bool(periodic))
        self.kind = "mercator" if self._is_mercator() else "rectilinear"

    @property
    def shape(self) -> tuple[int, int]:
        """Its rows and columns."""
        return self.topology.rows, self.topology.columns

    def lonlat(self, i: ArrayLike, j: ArrayLike) -> tuple[NDArray[Any], NDArray[Any]]:
        """Where some of the grid's points lie.

        Parameters
        ----------
        i, j : array_like
            Their columns and rows, from 0.

        Returns
        -------
        tuple of ndarray
            Longitude and latitude, in degrees.
        """
        i, j = np.broadcast_arrays(i, j)
        if self.kind == "curvilinear":
            return self._lon[j, i], self._lat[j, i]
        return self._lon[i], self._lat[j]

    def locate(self, lon: ArrayLike, lat: ArrayLike) -> Positions:
        """Find points on the grid.

        Parameters
        ----------
        lon, lat : array_like
            In degrees. They are broadcast together and flattened.

        Returns
        -------
        Positions
        """
        lon, lat = (
            part.astype(float, copy=False).ravel() for part in np.broadcast_arrays(lon, lat)
        )
        if not (np.isfinite(lon).all() and (np.abs(lat) <= 90).all()):
            raise InputError("the points to locate are not all longitudes and latitudes")
        if self.kind == "curvilinear":
            positions = Positions(*self._search(lon, lat), self.topology)
        else:
            positions = Positions._held(*self._along_axes(lon, lat), self.topology)
        if self.topology.periodic:
            positions.x[positions.x >= self.topology.columns] = 0
        return positions

    def _along_axes(
        self, lon: NDArray[Any], lat: NDArray[Any]
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        meridians = self._lon
        if self.topology.periodic:
            meridians = np.append(meridians, meridians[0] + np.copysign(360, self._step))
        middle = (meridians[0] + meridians[-1]) / 2
        lon = middle + east_of(lon, middle)
        if self.kind == "mercator" and not self.topology.periodic:
            x = (lon - meridians[0]) / self._step
        else:
            x = along(meridians, lon)
        return x, self._mercator_rows(lat) if self.kind == "mercator" else along(self._lat, lat)

    @property
    def _step(self) -> float:
        # From the whole axis: two neighbours in single precision give only four digits.
        return float(self._lon[-1] - self._lon[0]) / (len(self._lon) - 1)

    def _mercator_rows(self, lat: NDArray[Any]) -> NDArray[np.float64]:
        def stretched(lat: Any) -> Any:
            return np.log(np.tan(np.pi / 4 + np.radians(np.clip(lat, -89.999, 89.999)) / 2))

        step = np.copysign(np.radians(self._step), self._lat[-1] - self._lat[0])
        return np.asarray((stretched(lat) - stretched(self._lat[0])) / step)

    def _is_mercator(self) -> bool:
        columns = (self._lon - self._lon[0]) / self._step
        rows = self._mercator_rows(self._lat)
        off_columns, off_rows = (np.abs(p - np.arange(len(p))).max() for p in (columns, rows))
        # The last row must count as inside, which allows it less than the others.
        reaches_last_row = rows[-1] <= len(rows) - 1 + _SLACK / 2
        return bool(max(off_columns, off_rows) < _MERCATOR_SLACK and reaches_last_row)

    def _vectors(self, key: Any) -> NDArray[np.float64]:
        return unit_vectors(self._lon[key], self._lat[key])

    def _search(
        self, lon: NDArray[Any], lat: NDArray[Any]
    ) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
        """Walk to each point from the nearest of a sample of the grid's points."""
        from scipy.spatial import KDTree

        # A walk cannot cross a hole in the coordinates, so there it must start next to its goal.
        is_whole = np.isfinite(self._lon.sum() + self._lat.sum())
        stride = max(int(np.sqrt(self._lon.size / _SEEDS)), 1) if is_whole else 1
        j, i = np.meshgrid(*(np.r_[0 : size - 1 : stride, size - 1] for size in self.shape))
        known = np.isfinite(self._lon[j, i] + self._lat[j, i])
        seeds = np.column_stack([i[known], j[known]]).astype(float)
        tree = KDTree(self._vectors((j[known], i[known])), balanced_tree=False, compact_nodes=False)
        points, vectors = np.column_stack([lon, lat]), unit_vectors(lon, lat)
        positions = seeds[tree.query(vectors, workers=_core.thread_count())[1]]
        misses = self._walk(points, positions)
        # The nearest seed may lie across a fold, or across a bay in the grid's outline.
        lost = np.flatnonzero(misses > 1e-6)
        ranks = list(range(2, min(_SEEDS_TRIED, len(seeds)) + 1)) or [1]
        for others in tree.query(vectors[lost], ranks, workers=_core.thread_count())[1].T:
            tried = seeds[others]
            missed = self._walk(points[lost], tried)
            better = missed < np.minimum(misses[lost], _SLACK)
            positions[lost[better]], misses[lost[better]] = tried[better], missed[better]
        return positions[:, 0].copy(), positions[:, 1].copy(), misses <= _SLACK

    def _walk(self, points: NDArray[Any], positions: NDArray[Any]) -> NDArray[np.float64]:
        """Move `positions` to `points`, and give how many cells off the grid each one lies."""
        misses = np.empty(len(points))
        _core.nest_walk(self._lon, self._lat, self.topology.periodic, points, positions, misses)
        return misses

    def __repr__(self) -> str:
        return f"<estran {self.kind} grid: {self.topology.columns} x {self.topology.rows}>"


def _checked(lon: ArrayLike, lat: ArrayLike) -> tuple[NDArray[Any], NDArray[Any]]:
    lon, lat = np.asarray(lon), np.asarray(lat)
    if not (lon.ndim == lat.ndim == 1 or (lon.ndim == 2 and lon.shape == lat.shape)):
        raise InputError("a grid's longitudes and latitudes must both be 1-D, or both 2-D")
    if min(lon.shape + lat.shape) < 2:
        raise InputError("a grid needs at least two rows and two columns")
    precision = np.float32 if lon.dtype.itemsize == lat.dtype.itemsize == 4 else np.float64
    lon, lat = np.ascontiguousarray(lon, precision), np.ascontiguousarray(lat, precision)
    for part, most in ((lon, 1e4), (lat, 90.001)):
        if not -most <= np.fmin.reduce(part, None) <= np.fmax.reduce(part, None) <= most:
            raise InputError("the grid's coordinates are not longitudes and latitudes in degrees")
    if lon.ndim == 2 and np.isnan(lon.sum() + lat.sum()) and np.isnan(lon + lat).all():
        raise InputError("no point of the grid has both a longitude and a latitude")
    return lon, lat


def _as_axes_if_possible(lon: NDArray[Any], lat: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    if lon.ndim == 1:
        return lon, lat
    for part, axis in ((lon, 0), (lat, 1)):
        rounding = 2 * np.spacing(np.abs(part.take(0, axis)).max().astype(np.float32))
        if not np.ptp(part, axis).max() <= rounding:
            return lon, lat
    return lon[0], lat[:, 0]


def along(axis: NDArray[Any], values: NDArray[Any]) -> NDArray[np.float64]:
    """Fractional indices on a monotonic axis, continued past its ends."""
    if axis[0] > axis[-1]:
        axis, values = -axis, -values
    steps = np.diff(axis)
    if np.ptp(steps) <= 1e-11 * steps[0]:
        return np.asarray((values - axis[0]) / (axis[-1] - axis[0]) * len(steps))
    cell = np.searchsorted(axis[1:-1], values, side="right")
    return np.asarray(cell + (values - axis[cell]) / steps[cell])

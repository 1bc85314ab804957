"""The points of any grid or mesh that serve a set of places, and the reading of fields by them."""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from estran import _core
from estran._io.caching import cached_property
from estran.cf.array import loaded
from estran.cf.coordinates import projected_grid_of
from estran.cf.unstructured import frame_of, triangles_of
from estran.errors import InputError
from estran.geometry.grid import Grid, Positions
from estran.geometry.projected import ProjectedGrid
from estran.geometry.reduced import ReducedGrid
from estran.geometry.sphere import distance_km, unit_vectors
from estran.geometry.stencil import Stencil
from estran.geometry.triangles import Triangles, triangulated
from estran.nest import bilinear_weights

Floats = NDArray[np.float64]

_SAME_PLACE_KM = 1e-4
_NEAR_A_POINT = 0.99


class Plane:
    """The points that a Dataset's fields lie on, flattened in the order of `sizes`."""

    def __init__(self, dataset: xr.Dataset, lon: xr.Variable, lat: xr.Variable) -> None:
        self.sizes = {dim: dataset.sizes[dim] for dim in (*lat.dims, *lon.dims)}
        if len(self.sizes) > 2:
            raise InputError("its grid moves, or has more than two dimensions")
        self._dataset, self._axes = dataset, (lon, lat)

    def spread(self, variable: xr.Variable) -> NDArray[Any]:
        """The values of a variable that lies on the plane's dimensions, or on one of them."""
        return np.asarray(loaded(variable, {}).set_dims(self.sizes))

    @cached_property
    def lonlat(self) -> list[NDArray[Any]]:
        return [self.spread(axis) for axis in self._axes]

    def vectors(self, points: NDArray[np.intp]) -> Floats:
        return unit_vectors(*(part.flat[points] for part in self.lonlat))

    def stencil(self, lon: Floats, lat: Floats) -> Stencil:
        """The shares of a place outside are NaN. A place on a point has that point alone."""
        points, shares = self._neighbours(lon, lat)
        near, best = np.divmod(np.flatnonzero(shares > _NEAR_A_POINT), shares.shape[1])
        km = distance_km(self.vectors(points[near, best]), unit_vectors(lon[near], lat[near]))
        shares[near[km < _SAME_PLACE_KM]] = np.eye(shares.shape[1])[best[km < _SAME_PLACE_KM]]
        return Stencil(points, shares)

    def nearest(self, lon: Floats, lat: Floats, among: Any = True) -> tuple[NDArray[Any], Floats]:
        """The nearest point of those in the mask `among`, and how many km away it is."""
        from scipy.spatial import KDTree

        usable = np.flatnonzero(np.isfinite(sum(self.lonlat)) & among)
        if not usable.size:
            raise InputError("it has no such point")
        places = unit_vectors(lon, lat)
        points = usable[KDTree(self.vectors(usable), balanced_tree=False).query(places)[1]]
        return points, distance_km(self.vectors(points), places)

    def outline(self) -> list[NDArray[Any]]:
        """Longitudes and latitudes of enough of its points to tell how far it reaches."""
        return [part[np.isfinite(sum(self.lonlat))].astype(float) for part in self.lonlat]

    def _neighbours(self, lon: Floats, lat: Floats) -> Stencil:
        if len(self.sizes) == 2 and min(self.sizes.values()) > 1:
            is_on_axes = all(axis.ndim == 1 for axis in self._axes)
            return _in_cells(Grid(*(self._axes if is_on_axes else self.lonlat)).locate(lon, lat))
        own = [part.ravel().astype(float) for part in self.lonlat]
        if frame := frame_of(self._axes[0]):
            return Stencil(*frame.neighbours(lon, lat))
        if (nodes := triangles_of(self._dataset)) is None:
            with suppress(InputError):
                return ReducedGrid(*own).neighbours(lon, lat)
        mesh = Triangles(own[0], own[1], triangulated(*own) if nodes is None else nodes)
        points, shares = mesh.neighbours(lon, lat)
        # A point may belong to no triangle, as those of a single row do.
        if (lost := np.flatnonzero(np.isnan(shares[:, 0]))).size:
            nearest, km = self.nearest(lon[lost], lat[lost])
            points[lost[km < _SAME_PLACE_KM]] = nearest[km < _SAME_PLACE_KM, None]
            shares[lost[km < _SAME_PLACE_KM]] = 1, 0, 0
        return Stencil(points, shares)


class ProjectedPlane(Plane):
    """Places are found by the projection, so the positions of all its points are never needed."""

    def __init__(
        self, dataset: xr.Dataset, lon: xr.Variable, lat: xr.Variable, grid: ProjectedGrid
    ) -> None:
        super().__init__(dataset, lon, lat)
        self._grid = grid

    def vectors(self, points: NDArray[np.intp]) -> Floats:
        j, i = np.divmod(points, len(self._grid.x))
        return unit_vectors(*self._grid.lonlat(i, j))

    def outline(self) -> list[NDArray[Any]]:
        has_a_pole = self._grid.locate(np.zeros(2), np.array([-90.0, 90.0])).inside.any()
        return super().outline() if has_a_pole else list(self._grid.edges())

    def _neighbours(self, lon: Floats, lat: Floats) -> Stencil:
        return _in_cells(self._grid.locate(lon, lat))


def plane_of(dataset: xr.Dataset, lon: xr.Variable, lat: xr.Variable) -> Plane:
    grid = projected_grid_of(dataset, lon, lat)
    return Plane(dataset, lon, lat) if grid is None else ProjectedPlane(dataset, lon, lat, grid)


def _in_cells(positions: Positions) -> Stencil:
    """A place outside needs no search for the nearest point, so it is put on the edge."""
    rows, columns, periodic, _ = positions.topology
    x, y = positions.x.clip(0, columns - (not periodic)), positions.y.clip(0, rows - 1)
    weights = bilinear_weights(Positions(x, y, np.ones(len(x), bool), positions.topology))
    weights.shares[~positions.inside] = np.nan
    return Stencil(weights.points.astype(np.intp).take(weights.corners), weights.shares)


def nearest_alone(stencil: Stencil, plane: Plane, lon: Floats, lat: Floats) -> Stencil:
    """The nearest of each place's neighbours."""
    points, shares = stencil
    closeness = np.einsum("pnc,pc->pn", plane.vectors(points), unit_vectors(lon, lat))
    best = np.where(shares > 0, closeness, -2).argmax(axis=1)[:, None]
    return Stencil(np.take_along_axis(points, best, 1), 1 + 0 * shares[:, :1])


@dataclass(frozen=True, eq=False)
class Reader:
    """Reads the least window of a field that holds the points of a stencil, and mixes them."""

    window: dict[Hashable, slice]
    inside: NDArray[np.bool_]

    points: NDArray[np.uint32]
    """`(place, neighbour)`, as indices into the flattened window."""

    shares: Floats

    @classmethod
    def of(cls, stencil: Stencil, sizes: dict[Hashable, int]) -> Reader:
        inside = ~np.isnan(stencil.shares[:, 0])
        points = stencil.points.astype(np.uint32)
        points[~inside] = points[inside.argmax(), 0]
        *rows, columns = np.divmod(points, [*sizes.values()][-1])[-len(sizes) :]
        spans = [slice(int(index.min()), int(index.max()) + 1) for index in (*rows, columns)]
        points = columns - spans[-1].start
        for row in rows:
            points += (row - spans[0].start) * (spans[1].stop - spans[1].start)
        shares = np.ascontiguousarray(stencil.shares)
        return cls(dict(zip(sizes, spans, strict=True)), inside, points, shares)

    def read_into(self, field: xr.Variable, out: NDArray[Any]) -> None:
        """A place has a value if the neighbour with most share has; missing ones have no share."""
        part = field.isel(self.window)
        values = part.to_numpy().transpose(part.get_axis_num(self.window))
        flat = np.ascontiguousarray(values, out.dtype).reshape(-1)
        _core.nest_mix(flat, self.points, self.shares, out)

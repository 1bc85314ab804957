"""A grid whose axes are those of a map projection."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from estran.geometry.grid import Positions, Topology, along
from estran.geometry.projection import Conformal, Floats, TiltedMercator, in_degrees


class ProjectedGrid(NamedTuple):
    projection: Conformal | TiltedMercator
    x: Floats
    y: Floats
    """In metres. Each rises or falls steadily."""

    def lonlat(self, i: NDArray[Any], j: NDArray[Any]) -> tuple[Floats, Floats]:
        return in_degrees(*self.projection.inverse(self.x[i], self.y[j]))

    def edges(self) -> tuple[Floats, Floats]:
        """The longitudes and latitudes of the points around it."""
        i, j = np.arange(len(self.x)), np.arange(len(self.y))
        return self.lonlat(np.r_[i, i, 0 * j, 0 * j - 1], np.r_[0 * i, 0 * i - 1, j, j])

    def rotation(self) -> Floats:
        """At each point, the angle from the y axis to north, anticlockwise."""
        lon, lat = self.projection.inverse(self.x, self.y[:, None])
        if isinstance(self.projection, TiltedMercator):
            return self.projection.rotation(lon, lat)
        return self.projection.rotation(lon)

    def locate(self, lon: Floats, lat: Floats) -> Positions:
        with np.errstate(all="ignore"):  # the far pole has no place on a map
            x, y = self.projection.forward(np.radians(lon), np.radians(lat))
            x, y = (np.nan_to_num(part, False, -1) for part in (along(self.x, x), along(self.y, y)))
        return Positions._held(x, y, Topology(len(self.y), len(self.x)))

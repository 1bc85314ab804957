"""Limited-area grids: a rectangle on a projection, or in longitude and latitude.

C is the model's own area, I the rim where it is relaxed to its host, and E an extension with no
physical meaning that makes fields periodic.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estran import _core
from estran._io.caching import cached_property
from estran._io.window import Window, shape_of
from estran.errors import FormatError, InputError, UnsupportedError
from estran.fa import periodic
from estran.fa.grid import Grid
from estran.geometry.projection import (
    EARTH_RADIUS,
    Conformal,
    Floats,
    TiltedMercator,
    in_degrees,
    worst_miss,
)
from estran.geometry.stencil import Stencil, between_rows

LONLAT = -9.0
"""The cone constant that stands for a regular longitude and latitude grid."""


class LimitedArea(Grid):
    def __init__(
        self,
        dimensions: list[int],
        zones: NDArray[np.int64],
        geometry: Floats,
        stretching: Floats,
    ) -> None:
        max_n, rows, columns, _, minus_max_m = dimensions
        self.shape = (rows, columns)
        self.truncation = (-minus_max_m, max_n)
        """The largest wavenumbers along x and along y."""
        if len(zones) < 8 or len(geometry) < 16:
            raise FormatError("the frame's zones or geometry are incomplete")
        first_x, last_x, first_y, last_y, self._rim_x, self._rim_y = zones[2:8].tolist()
        if not (1 <= first_x <= last_x <= columns and 1 <= first_y <= last_y <= rows):
            raise FormatError(f"the frame's C+I zone does not lie in its {columns} x {rows} grid")
        self._inner = (slice(first_y - 1, last_y), slice(first_x - 1, last_x))

        words = geometry.tolist()
        self._style = words[0]
        self._is_flat = bool(stretching[3] == -1)
        if self._style < 0:
            cone, lon0, lat0, *self._anchor, self.dx, self.dy = words[1:8]
            self._corners = words[12:16]
        else:  # the layout used until 2005, anchored on its south-west corner
            lon0, lat0, cone = words[7:10]
            self._anchor, (self.dx, self.dy) = words[3:5], words[14:16]
            self._corners = words[3:7]
        # The model's cone constant is never negative, but other writers give it a sign.
        if cone > 0 > lat0:
            cone = -cone
        # FA's Mercator is true at the equator, whatever the frame gives.
        self._map = Conformal(cone, lon0, lat0 if cone else 0.0)
        # The library takes any negative second word for lon/lat, southern cones included.
        self.flipped_in_grib = words[1] < 0
        self.kind = "regular_lonlat" if cone == LONLAT else self._map.kind
        if self._is_flat:
            self.kind = "academic"
        elif self._style == -2 and cone == 0:
            self.kind = "tilted_mercator"
        elif self._style == -2 or self._style > 0:
            self.kind = "rotated"

    def window(self, zone: str = "CI") -> Window:
        whole = super().window(zone)
        if zone != "C":
            return whole if zone == "CIE" else self._inner
        rims = zip(self._inner, (self._rim_y, self._rim_x), strict=True)
        window = tuple(slice(span.start + rim, span.stop - rim) for span, rim in rims)
        if min(self._rim_x, self._rim_y) < 0 or min(shape_of(window)) < 1:
            raise InputError("the I zone leaves no C zone in this frame")
        return window

    @cached_property
    def projection(self) -> Conformal | TiltedMercator | None:
        """None on a longitude and latitude grid."""
        if self.kind in ("academic", "rotated"):
            what = "a moved pole, or a rotated Mercator with a cone"
            what = "a plane with no map" if self._is_flat else what
            raise UnsupportedError(f"the geometry is {what}; fields can be read, but not placed")
        cone, lon0, lat0 = self._map
        is_sound = (
            (cone == LONLAT or cone == 0 or 1e-6 < abs(cone) <= 1)
            and max(abs(lon0), abs(self._anchor[0])) <= 4 * math.pi
            and max(abs(lat0), abs(self._anchor[1])) <= math.pi / 2 + 1e-12
            and all(1e-12 < step < 1e8 for step in (self.dx, self.dy))
            and math.isfinite(lon0 + lat0 + sum(self._anchor))
        )
        if not is_sound or (self.kind == "lambert" and abs(lat0) >= math.pi / 2):
            raise FormatError("the frame's projection is impossible")
        if self.kind == "tilted_mercator":
            return TiltedMercator(self._anchor[0], self._anchor[1], tilt=lon0)
        return None if cone == LONLAT else self._map

    @property
    def spacing(self) -> float:
        """The longer step in metres; on a longitude and latitude grid, at the equator."""
        return float(max(self.dx, self.dy) * (1 if self.projection else EARTH_RADIUS))

    def corners(self) -> tuple[Floats, Floats]:
        """Longitudes and latitudes of the first and the last point of C+I."""
        rows, columns = (np.array([span.start, span.stop - 1]) for span in self._inner)
        return self.lonlat_at(columns, rows)

    def corner_miss(self) -> float:
        """Metres from those corners to the ones that the frame stores; 0 if they agree."""
        # SURFEX on its own leaves them at zero on a projection, and else gives the cells' edges.
        if not any(self._corners):
            return 0.0
        with np.errstate(all="ignore"):
            lon, lat = np.degrees(self._corners).reshape(2, 2).T
        miss = worst_miss(self.corners(), (lon, lat))
        return miss if miss > self.spacing * (0.25 if self.projection else 0.75) else 0.0

    def axes(self, window: Window) -> tuple[Floats, Floats]:
        """x and y along the window: metres on the projection, or else radians."""
        rows, columns = (np.arange(span.start, span.stop) for span in window)
        return self._plane(columns, rows)

    def _plane(self, columns: NDArray[np.intp], rows: NDArray[np.intp]) -> tuple[Floats, Floats]:
        lon, lat = self._anchor
        x, y = (lon, lat) if self.projection is None else self.projection.forward(lon, lat)
        is_centred = self._style < 0
        j, i = (
            (span.start + span.stop - 1) / 2 if is_centred else span.start for span in self._inner
        )
        return x + self.dx * (columns - i), y + self.dy * (rows - j)

    def _radians(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        lon, lat = (
            np.broadcast_arrays(x, y) if self.projection is None else self.projection.inverse(x, y)
        )
        return lon, lat

    def _window_radians(self, window: Window) -> tuple[Floats, Floats]:
        x, y = self.axes(window)
        return self._radians(x, y[:, None])

    def lonlat(self, window: Window) -> tuple[Floats, Floats]:
        return in_degrees(*self._window_radians(window))

    def lonlat_at(self, columns: NDArray[np.intp], rows: NDArray[np.intp]) -> tuple[Floats, Floats]:
        if not (
            (np.minimum(columns, rows) >= 0) & (rows < self.shape[0]) & (columns < self.shape[1])
        ).all():
            raise FormatError("a point lies outside the frame")
        return in_degrees(*self._radians(*self._plane(columns, rows)))

    def rotation(self, window: Window) -> Floats:
        if self.projection is None:
            return np.zeros(shape_of(window))
        from estran.geometry.projected import ProjectedGrid  # slow, and opening needs none of it

        return ProjectedGrid(self.projection, *self.axes(window)).rotation()

    def map_factor(self, window: Window) -> Floats:
        if self.projection is None:
            raise InputError("a longitude and latitude grid has no single map factor")
        if isinstance(self.projection, TiltedMercator):
            factors = np.cosh(self.axes(window)[1] / EARTH_RADIUS)
            return np.repeat(factors[:, None], shape_of(window)[1], axis=1)
        return self.projection.map_factor(self._window_radians(window)[1])

    def grid_mapping(self) -> dict[str, Any]:
        if self.projection is None:
            return {"grid_mapping_name": "latitude_longitude", "earth_radius": EARTH_RADIUS}
        return self.projection.grid_mapping()

    def neighbours(self, lon: Floats, lat: Floats) -> Stencil:
        rows, columns = shape_of(self._inner)
        xs, ys = self.axes(self._inner)
        x, y = np.radians(lon), np.radians(lat)
        turn = None
        if self.projection is not None:
            x, y = self.projection.forward(x, y)
        if self.kind in ("regular_lonlat", "mercator"):
            turn = 2 * math.pi * (EARTH_RADIUS if self.projection else 1) / self.dx
        i, j = (x - xs[0]) / self.dx, (y - ys[0]) / self.dy
        if turn is not None:
            i = (i + 1e-6) % turn - 1e-6
        is_periodic = turn is not None and abs(turn - columns) < 1e-3
        last = columns if is_periodic else columns - 1
        inside = (np.minimum(i, j) >= -1e-6) & (i <= last + 1e-6) & (j <= rows - 1 + 1e-6)
        if not inside.all():
            place = np.argmin(inside)
            raise InputError(
                f"longitude {lon[place]:g}, latitude {lat[place]:g} is outside the grid"
            )
        starts = np.r_[self._inner[0]] * self.shape[1] + self._inner[1].start
        i, j = np.clip(i, 0, last), np.clip(j, 0, rows - 1)
        return between_rows(j, lambda _: i, starts, np.full(rows, columns))

    def facts(self) -> dict[str, Any]:
        rows, columns = shape_of(self._inner)
        steps, unit = (self.dx, self.dy), "m"
        if self.kind == "regular_lonlat":
            steps, unit = (math.degrees(self.dx), math.degrees(self.dy)), "degree"
        return {
            "geometry": self.kind,
            "points": f"{columns} x {rows} (C+I), {self.shape[1]} x {self.shape[0]} stored",
            "spacing": f"{steps[0]:g} x {steps[1]:g} {unit}",
            "truncation": list(self.truncation),
        }

    def analyse(self, whole: Floats) -> Floats:
        return periodic.analyse(whole, self.codec(spectral=True).line_starts(True))

    def codec(self, spectral: bool) -> _core.FaGrid:
        return _codec(self.shape, self.flipped_in_grib, self.truncation if spectral else None)

    def synthesis(self) -> _core.FaSynthesis:
        return _synthesis(self.codec(spectral=True))


# The files of a run share one frame, and so one set of plans.
@lru_cache(16)
def _codec(shape: tuple[int, int], flipped: bool, waves: tuple[int, int] | None) -> _core.FaGrid:
    return _core.FaGrid(shape[1], shape[0], flipped, waves)


@lru_cache(4)
def _synthesis(codec: _core.FaGrid) -> _core.FaSynthesis:
    return _core.FaSynthesis(codec, None)

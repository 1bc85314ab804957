"""The frame: the articles at the start of an FA file that give its grid and its levels."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estran import _core
from estran._io.caching import cached_property
from estran.errors import EstranError, FormatError, located, warn
from estran.fa.gauss import Gauss
from estran.fa.limited_area import LimitedArea
from estran.geometry.projection import misplaced, wrapped
from estran.lfi import LfiFile
from estran.limits import Limits, LimitsLike, resolve

DIMENSIONS, STRETCHING, ZONES, GEOMETRY, HYBRID = ARTICLES = (
    "CADRE-DIMENSIONS",
    "CADRE-FRANKSCHMI",
    "CADRE-REDPOINPOL",
    "CADRE-SINLATITUD",
    "CADRE-FOCOHYBRID",
)


class Frame:
    """A grid and hybrid levels. Frames are equal if their articles are, whatever their names.

    An open file has one, and `lambert_frame` and its like make new ones. Half level k, from 0 at
    the top to `levels`, has the pressure `ap[k] + b[k] * surface pressure`.

    Parameters
    ----------
    articles : mapping
        The five `CADRE-` articles, by name.
    name : str, default "ESTRAN"
        The name of the article that follows them.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.

    Attributes
    ----------
    levels : int
        The number of full levels.
    b : ndarray
        Of each half level, the share of the surface pressure.
    reference_pressure : float
        In Pa. The file holds `ap` as fractions of it.
    grid : object
        The horizontal geometry, with its `kind` and its `truncation`.
    """

    def __init__(
        self, articles: Mapping[str, NDArray[Any]], name: str = "ESTRAN", limits: LimitsLike = None
    ) -> None:
        self.name = name
        self.articles: dict[str, NDArray[Any]] = {
            key: np.array(articles[key], np.int64 if key in (DIMENSIONS, ZONES) else np.float64)
            for key in ARTICLES
        }
        self._limits = resolve(limits)
        _, rows, columns, self.levels, kind = dimensions = self.articles[DIMENSIONS][:5].tolist()
        if min(rows, columns) < 1 or self.levels < 0 or kind > 2:
            raise FormatError(f"the frame's dimensions are impossible: {dimensions}")
        self._limits.check("max_levels", self.levels)
        self._limits.check("max_field_values", rows * columns)
        if rows * columns >= 2**32:
            raise FormatError(f"a grid of {columns} x {rows} points is more than FA can hold")
        self.grid: LimitedArea | Gauss = (LimitedArea if kind <= 0 else Gauss)(
            dimensions, self.articles[ZONES], self.articles[GEOMETRY], self.articles[STRETCHING]
        )

        hybrid, count = self.articles[HYBRID], self.levels + 1
        if len(hybrid) < 1 + 2 * count:
            raise FormatError(f"the frame has too few coefficients for {self.levels} levels")
        self.reference_pressure = float(hybrid[0])
        self.b = hybrid[1 + count : 1 + 2 * count]

    @cached_property
    def ap(self) -> NDArray[np.float64]:
        """Of each half level, the part of the pressure that is fixed, in Pa."""
        fractions: NDArray[np.float64] = self.articles[HYBRID][1 : self.levels + 2]
        with np.errstate(all="ignore"):
            return np.multiply(fractions, self.reference_pressure, dtype=np.float64)

    @classmethod
    def read(cls, file: LfiFile, limits: Limits) -> Frame:
        """The frame of an open file.

        Parameters
        ----------
        file : estran.lfi.LfiFile
            Its articles.
        limits : estran.limits.Limits
            How large the frame may be.

        Returns
        -------
        Frame
        """
        articles: dict[str, NDArray[Any]] = {
            DIMENSIONS: file.required(DIMENSIONS, 5),
            STRETCHING: file.required_reals(STRETCHING, 4),
            ZONES: file.required(ZONES),
            GEOMETRY: file.required_reals(GEOMETRY),
            HYBRID: file.required_reals(HYBRID),
        }
        following = file.slot_names[file.slot(HYBRID) + 1 :][:1]
        is_named = following and following[0] and file.extent(following[0])[0] == 1
        with located(file.name):
            return cls(articles, following[0] if is_named else "", limits)

    @property
    def shape(self) -> tuple[int, ...]:
        """Of a whole stored field: (y, x) with the E zone, or (points,) on a Gauss grid."""
        return self.grid.shape

    def check_spectral(self) -> None:
        """Raise unless spectral fields can be decoded. Other fields ignore the truncation.

        Raises
        ------
        FormatError
            If the truncation is impossible.
        LimitError
            If it is past a limit.
        """
        max_m, max_n = self.grid.truncation
        if min(max_m, max_n) < 0:
            raise FormatError("the frame's truncation is negative")
        _, rows, columns = self.articles[DIMENSIONS][:3].tolist()
        # A cubic grid has four points to the shortest wave, and an octahedral one 16 more.
        circle = max(columns, 2 * rows if isinstance(self.grid, Gauss) else rows)
        implied = (circle - 20) // 4
        self._limits.check("max_truncation", max(max_m, max_n, implied))
        self._limits.check("max_field_values", (max_m + 1) * rows)
        if max(max_m, max_n) >= 2**16:
            raise FormatError("the frame's truncation is more than FA can hold")

    def _verify(self, file: str) -> None:
        """Warn if the corners that the frame stores are not where its projection puts them."""
        with suppress(EstranError):  # asking for the positions tells why there are none
            if isinstance(self.grid, LimitedArea) and (miss := self.grid.corner_miss()):
                warn(misplaced("the corners that the frame stores", miss), file)

    def codec(self) -> _core.FaGrid:
        """The Rust side, which decodes and encodes fields on this frame.

        Returns
        -------
        object
            It knows the truncation, unless `check_spectral` refuses that.
        """
        try:
            self.check_spectral()
        except EstranError:
            return self.grid.codec(spectral=False)
        return self.grid.codec(spectral=True)

    def has_same_points(self, other: Frame) -> bool:
        """Whether a stored field means the same on both, though their articles may differ.

        Parameters
        ----------
        other : Frame
            The frame to compare with.

        Returns
        -------
        bool
        """
        if (self.shape, self.grid.kind) != (other.shape, other.grid.kind):
            return False
        if self.grid.kind in ("academic", "rotated"):
            return np.array_equal(self.articles[GEOMETRY], other.articles[GEOMETRY])
        picks = np.linspace(0, np.subtract(self.shape, 1), 7).astype(int).tolist()
        windows = [tuple(slice(k, k + 1) for k in pick) for pick in picks]
        ours, theirs = (
            np.array([frame.grid.lonlat(w) for w in windows]) for frame in (self, other)
        )
        same_zones = self.grid.window() == other.grid.window()
        return same_zones and bool((np.abs(wrapped(ours - theirs, 180)) < 1e-5).all())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Frame) and all(
            np.array_equal(self.articles[name], other.articles[name]) for name in ARTICLES
        )

    def __hash__(self) -> int:
        return hash(self.shape)

    def __repr__(self) -> str:
        shape = " x ".join(map(str, reversed(self.shape)))
        return (
            f"<estran Frame {self.name!r}: {self.grid.kind}, {shape} points, {self.levels} levels>"
        )

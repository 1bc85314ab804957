"""An archive's velocities, taken from the faces of the cells to east and north at their centres."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from estran import _core
from estran._io.window import Window, shape_of
from estran.geometry.seams import Seams
from estran.hycom.stored import StoredPair

Field: TypeAlias = NDArray[np.float32]
Pair: TypeAlias = tuple[int | None, int | None]
"""The records along x and along y."""

_Y, _X = 0, 1
_VALUES_PER_PASS = 1 << 16
"""Small layers are done together, as long as they stay in the cache."""


def seams_of(grid: StoredPair) -> Seams:
    seams = Seams(grid.shape, partial(_lonlat, grid))
    if grid.parameters.get("mapflg") == 4:  # a plane, whose coordinates never close
        seams.wraps = True
    return seams


def _lonlat(grid: StoredPair, window: Window) -> list[Field]:
    return [grid.read_window(grid.find(name), window) for name in ("plon", "plat")]


@dataclass(frozen=True)
class LayerVelocity:
    """A `Fill` for the total velocity of each layer."""

    file: StoredPair
    seams: Seams
    northward: bool
    layers: Sequence[Pair]
    barotropic: Pair | None
    """To be added, if the layers hold the baroclinic part alone."""

    def __call__(self, places: list[tuple[int, ...]], window: Window, out: Field) -> None:
        cells = _Cells(self.file, self.seams, window, self.northward)
        start = cells.zeros_at_sea()
        if self.barotropic:
            cells.add([self.barotropic], start[None])
        pairs = [self.layers[layer] for _, layer in places]
        step = max(_VALUES_PER_PASS // start.size, 1)
        for first in range(0, len(pairs), step):
            out[first : first + step] = start
            cells.add(pairs[first : first + step], out[first : first + step])
        out[[None in pair for pair in pairs]] = np.nan


@dataclass(frozen=True)
class BarotropicVelocity:
    """A `Fill` for the depth mean. With a depth file it is the mean transport through the two
    faces over the depth of the cell, as in HYCOM-tools; without, the mean of the two faces."""

    file: StoredPair
    seams: Seams
    northward: bool
    records: Pair

    def __call__(self, places: list[tuple[int, ...]], window: Window, out: Field) -> None:
        cells = _Cells(self.file, self.seams, window, self.northward)
        out[...] = cells.zeros_at_sea()
        depth = None if self.file.header.on_p_grid else self.file.depth
        cells.add([self.records] * len(out), out, depth)


class _Cells:
    """One window of the grid, and what each native component adds to east or to north there."""

    def __init__(self, file: StoredPair, seams: Seams, window: Window, northward: bool) -> None:
        self._file, self._seams, self._window = file, seams, window
        grid = file.require_grid()
        angle = grid.read_window(grid.find("pang"), window)
        half = np.full_like(angle, 0.5)
        if not angle.any():
            self._weights = {_Y if northward else _X: half}
        else:
            cos, sin = half * np.cos(angle), half * np.sin(angle)
            self._weights = {_X: sin, _Y: cos} if northward else {_X: cos, _Y: -sin}
        self._at_edge = [span.stop == size for span, size in zip(window, file.shape, strict=True)]
        self._joined = [self._at_edge[_Y] and seams.folds, self._at_edge[_X] and seams.wraps]

    def zeros_at_sea(self) -> Field:
        """NaN on land. Faces cannot tell: a cell with four closed ones is still sea."""
        file, sea = self._file, np.zeros_like(next(iter(self._weights.values())))
        if file.depth:
            sea[~(file.depth.read_window(0, self._window) > 0)] = np.nan
        elif name := next((n for n in ("thknss", "temp", "salin", "srfhgt") if n in file), None):
            sea[np.isnan(file.read_window(file.find(name, occurrence=0), self._window))] = np.nan
        return sea

    def add(self, pairs: Sequence[Pair], out: Field, depth: StoredPair | None = None) -> None:
        """Each pair goes into its plane of `out`."""
        for axis, weights in self._weights.items():
            numbers = [pair[0] if axis == _X else pair[1] for pair in pairs]
            if self._file.header.on_p_grid:
                out += 2 * weights * _read(self._file, numbers, self._window)
                continue
            faces = self._faces(numbers, axis)
            if depth:
                depths = self._face_depths(depth, axis)
                with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                    faces, weights = faces * depths, weights / depth.read_window(0, self._window)
            for own_faces, plane in zip(faces, out, strict=True):
                _core.add_faces(own_faces, axis == _X, weights, plane)

    def _faces(self, numbers: Sequence[int | None], axis: int) -> Field:
        """The near face of each cell, and the far face of the last one along `axis`."""
        span = self._window[axis]
        wider = self._along(axis, span.start, span.stop + 1)
        faces = np.empty((len(numbers), *shape_of(wider)), np.float32)
        self._file.array.read_into(numbers, self._window if self._at_edge[axis] else wider, faces)
        if self._at_edge[axis]:
            lines = faces.swapaxes(0, 1) if axis == _Y else faces.transpose(2, 0, 1)
            if not self._joined[axis]:  # a cut-out has no far face, so the near one stands for it
                lines[-1] = lines[-2]
            elif axis == _X:
                lines[-1] = _read(self._file, numbers, self._along(_X, 0, 1))[..., 0]
            else:
                lines[-1] = -self._mirrored(self._file, numbers, 2)
        return faces

    def _face_depths(self, depth: StoredPair, axis: int) -> Field:
        """A face is as deep as the shallower of its two cells."""
        span, size = self._window[axis], self._file.shape[axis]

        def line(index: int) -> Field:
            if axis == _Y and index == size and self._joined[_Y]:
                return self._mirrored(depth, [0], 3)
            wraps = axis == _X and index in (-1, size) and self._seams.wraps
            index = index % size if wraps else min(max(index, 0), size - 1)
            return depth.read_window(0, self._along(axis, index, index + 1))

        parts = line(span.start - 1), depth.read_window(0, self._window), line(span.stop)
        cells = np.moveaxis(np.concatenate(parts, axis), axis, 0)
        return np.ascontiguousarray(np.moveaxis(np.minimum(cells[:-1], cells[1:]), 0, axis))

    def _along(self, axis: int, start: int, stop: int) -> Window:
        rows, columns = self._window
        return (slice(start, stop), columns) if axis == _Y else (rows, slice(start, stop))

    def _mirrored(self, file: StoredPair, numbers: Sequence[int | None], from_top: int) -> Field:
        """The window's columns of a row near the top, as seen across the tripolar fold."""
        (rows, columns), span = file.shape, self._window[_X]
        row = slice(rows - from_top, rows - from_top + 1)
        mirror = slice(columns - span.stop, columns - span.start)
        return _read(file, numbers, (row, mirror))[:, 0, ::-1]


def _read(file: StoredPair, numbers: Sequence[int | None], window: Window) -> Field:
    values = np.empty((len(numbers), *shape_of(window)), np.float32)
    file.array.read_into(numbers, window, values)
    return values

"""Bilinear weights on wet points, computed once for a grid, its mask and a mesh."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estran import _core
from estran._io.caching import cached_property
from estran.errors import InputError
from estran.geometry.block import Block, gather
from estran.geometry.grid import Positions, Topology

OUTSIDE = 5
"""Stands in `Weights.dry_corners` for a node outside the grid."""

_FIRST_MARGIN = 8

MaskReader: TypeAlias = Callable[[Block], NDArray[np.bool_]]


@dataclass(frozen=True, eq=False, repr=False)
class Weights:
    """Four weights on wet grid points for each node, as `bilinear_weights` gives them.

    Attributes
    ----------
    topology : tuple
        That of the `Grid`.
    points : ndarray
        The grid points that are used, each as `j * columns + i`.
    corners : ndarray
        `(node, 4)` indices into `points`.
    shares : ndarray
        `(node, 4)` weights, which sum to 1.
    cells : ndarray
        Each node's cell, as `j * columns + i` of its first corner.
    dry_corners : ndarray
        How many corners of each node's cell are dry: 0 to 4, or 5 for a node outside the grid.
    searched : tuple
        The part of the mask on which these weights depend, in the form of `window`.
    """

    topology: Topology
    points: NDArray[np.uint32]
    corners: NDArray[np.uint32]
    shares: NDArray[np.float64]
    cells: NDArray[np.uint32]
    dry_corners: NDArray[np.uint8]
    searched: Block

    def __len__(self) -> int:
        return len(self.corners)

    def __repr__(self) -> str:
        return f"<estran weights: {len(self)} nodes from {len(self.points)} grid points>"

    @property
    def outside(self) -> NDArray[np.bool_]:
        """Whether each node lies outside the grid."""
        return np.asarray(self.dry_corners == OUTSIDE)

    @property
    def donors(self) -> NDArray[np.uint32]:
        """The wet point that serves a landlocked node; for any other node, its cell."""
        return np.where(self.dry_corners >= 4, self.points[self.corners[:, 0]], self.cells)

    def ij(self, points: NDArray[Any]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The columns and rows of grid points.

        Parameters
        ----------
        points : ndarray
            Each as `j * columns + i`, as in `points`, `cells` and `donors`.

        Returns
        -------
        tuple of ndarray
            The columns `i` and the rows `j`, from 0.
        """
        j, i = np.divmod(points.astype(np.int64), self.topology.columns)
        return i, j

    @cached_property
    def window(self) -> Block:
        """The part of a field that is read: its first `row` and `column`, `rows` and `columns`."""
        return Block.around(*self.ij(self.points), self.topology)

    def subset(self, nodes: slice | NDArray[Any]) -> Weights:
        """The weights of some of the nodes.

        Parameters
        ----------
        nodes : slice or ndarray
            Their positions from 0, or a mask.

        Returns
        -------
        Weights
            With only the `points` that those nodes use.
        """
        used, corners = _compacted(self.corners[nodes], len(self.points))
        kept = {name: getattr(self, name)[nodes] for name in ("shares", "cells", "dry_corners")}
        return replace(self, points=self.points[used], corners=corners, **kept)

    def gather(self, field: Any) -> NDArray[Any]:
        """A field's values at `points`. Only `window` is read, in pieces.

        Parameters
        ----------
        field : array
            On `(..., y, x)`. It may be lazy.

        Returns
        -------
        ndarray
            On `(point, ...)`. Among reals, a void such as HYCOM's is NaN.
        """
        return gather(field, self.points, self.topology)

    def combine(self, gathered: NDArray[Any]) -> NDArray[Any]:
        """Mix the values at `points` into those at the nodes.

        Parameters
        ----------
        gathered : ndarray
            On `(point, ...)`, as from `gather`.

        Returns
        -------
        ndarray
            On `(..., node)`. A NaN spreads to the nodes that use its point.
        """
        by_point = np.moveaxis(gathered, 0, -1)
        values = np.einsum("...nc,nc->...n", by_point.take(self.corners, axis=-1), self.shares)
        return np.asarray(values, np.result_type(gathered, np.float32))

    def interpolate(self, field: Any) -> NDArray[Any]:
        """A field at the nodes: `gather`, then `combine`.

        Parameters
        ----------
        field : array_like
            On `(..., y, x)`. It may be lazy.

        Returns
        -------
        ndarray
            On `(..., node)`.
        """
        return self.combine(self.gather(field if hasattr(field, "shape") else np.asarray(field)))


def bilinear_weights(
    positions: Positions,
    wet: ArrayLike | MaskReader | None = None,
    *,
    allow_outside: bool = False,
) -> Weights:
    """The weights that carry a grid's values to located points, from wet points alone.

    A dry corner is replaced by its wet neighbours, and a cell that is all dry takes the nearest
    water.

    Parameters
    ----------
    positions : Positions
        The nodes, from `Grid.locate`.
    wet : array_like or callable, optional
        A `(y, x)` mask, true on water; by default all is wet. Or a function that is given a block
        like `Weights.window`, and returns that part of the mask.
    allow_outside : bool, default False
        Treat a node outside the grid as landlocked, rather than refuse it.

    Returns
    -------
    Weights

    Examples
    --------
    >>> positions = estran.nest.Grid([0, 1], [40, 41]).locate([0.25, 0.5], 40.5)
    >>> estran.nest.bilinear_weights(positions).interpolate([[0.0, 4.0], [10.0, 14.0]])
    array([6., 7.])
    """
    if not allow_outside:
        positions.require_inside()
    if positions.x.size == 0:
        raise InputError("there are no points to interpolate to")
    grid, (i, j) = positions.topology, positions.cells()
    read_mask = wet if callable(wet) else _reader_of(wet, grid)
    points, shares = np.empty((len(i), 4), np.uint32), np.empty((len(i), 4))
    dry_corners = np.empty(len(i), np.uint8)
    margin = _FIRST_MARGIN
    while True:
        window = Block.around(i, j, grid, margin + 1)
        x, y = positions.x - window.column, positions.y - window.row
        located = (x % grid.columns if grid.periodic else x, y, positions.inside)
        mask = np.ascontiguousarray(read_mask(window), bool)
        ring = _core.nest_weights(mask, window.wraps(grid), located, points, shares, dry_corners)
        is_whole = (window.rows, window.columns) == grid[:2]
        if ring is None and is_whole:
            raise InputError("the source has no wet point")
        if ring is not None and (ring <= margin or is_whole):
            break
        # A ring that leaves the window may have missed nearer water.
        margin = ring or 4 * margin
    used, corners = _compacted(points, mask.size)
    cells = (j * grid.columns + i).astype(np.uint32)
    return Weights(grid, _on_grid(used, window, grid), corners, shares, cells, dry_corners, window)


def _reader_of(wet: ArrayLike | None, grid: Topology) -> MaskReader:
    mask = np.broadcast_to(True, grid[:2]) if wet is None else np.asarray(wet)
    if mask.shape != grid[:2]:
        raise InputError(f"the mask is {mask.shape}, and the grid {grid[:2]}")
    return lambda window: window.take(mask)


def _compacted(indices: NDArray[np.uint32], size: int) -> tuple[NDArray[Any], NDArray[np.uint32]]:
    """As `np.unique` with its inverse, for indices below `size`, but without sorting."""
    is_used = np.zeros(size, bool)
    is_used[indices] = True
    used = np.flatnonzero(is_used)
    rank = np.empty(size, np.uint32)
    rank[used] = np.arange(len(used))
    return used, rank.take(indices)


def _on_grid(points: NDArray[Any], window: Block, grid: Topology) -> NDArray[np.uint32]:
    j, i = np.divmod(points, window.columns)
    i, j = (i + window.column) % grid.columns, j + window.row
    if grid.tripolar:
        # The last row gives the cells across the fold their shape, but its values are copies,
        # and models fill them with less care.
        repeats = j == grid.rows - 1
        i, j = np.where(repeats, grid.columns - 1 - i, i), j - repeats
    return np.asarray(j * grid.columns + i, np.uint32)

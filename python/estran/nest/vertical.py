"""From a source's layers or depth levels to the sigma levels of each node."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estran import _core
from estran.errors import InputError
from estran.nest.horizontal import Weights
from estran.nest.sigma import checked_sigma


class Profiles(NamedTuple):
    values: NDArray[Any]
    """`(node, sigma)`, bottom first, in the precision of the source."""

    too_deep: NDArray[np.bool_]
    """Whether a node reaches below the source, so that its lowest levels repeat the one above."""


def from_layers(
    weights: Weights, values: ArrayLike, thickness: ArrayLike, depth: ArrayLike, sigma: ArrayLike
) -> Profiles:
    """Nest layer means. `depth` is that of the nodes, in metres, positive down.

    `values` and `thickness` (metres) are `(point, layer)`, top first, from `weights.gather`.
    """
    columns = _columns(values)
    return _nest(weights, columns, np.ascontiguousarray(thickness, columns.dtype), depth, sigma)


def from_levels(
    weights: Weights, values: ArrayLike, levels: ArrayLike, depth: ArrayLike, sigma: ArrayLike
) -> Profiles:
    """Nest values at the fixed depths `levels`, which are NaN below the sea floor.

    `values` is `(point, level)`, top first, from `weights.gather`.
    """
    levels = np.ascontiguousarray(levels, np.float64).ravel()
    if not (np.isfinite(levels).all() and (np.diff(levels) > 0).all() and (levels >= 0).all()):
        raise InputError("the source's depth levels must go down steadily from the surface")
    return _nest(weights, _columns(values), levels, depth, sigma)


def depth_mean(values: ArrayLike, sigma: ArrayLike) -> NDArray[Any]:
    """The trapezoid mean of `values[..., sigma]` over the column."""
    values, steps = np.asarray(values), np.diff(checked_sigma(sigma))
    shares = (np.append(steps, 0) + np.append(0, steps)) / 4
    mean = np.einsum("...k,k->...", values, shares)
    return np.asarray(mean, np.result_type(values, np.float32))


def _columns(values: ArrayLike) -> NDArray[Any]:
    values = np.asarray(values)
    if values.ndim != 2:
        raise InputError("the values must be (point, layer), as Weights.gather gives them")
    return np.ascontiguousarray(values, np.float32 if values.dtype.itemsize <= 4 else np.float64)


def _nest(
    weights: Weights,
    columns: NDArray[Any],
    vertical: NDArray[Any],
    depth: ArrayLike,
    sigma: ArrayLike,
) -> Profiles:
    sigma = checked_sigma(sigma)
    depth = np.ascontiguousarray(depth, np.float64)
    if depth.size == 1:
        depth = np.full(len(weights), depth.item())
    if not (np.isfinite(depth).all() and (depth >= 0).all()):
        raise InputError("the nodes' depths must be 0 or more; raise those on land to H0")
    out = np.empty((len(weights), len(sigma)), columns.dtype)
    too_deep = np.empty(len(weights), bool)
    targets = (weights.corners, np.ascontiguousarray(weights.shares), depth, sigma)
    _core.nest_columns(columns, vertical, targets, out, too_deep)
    return Profiles(out, too_deep)

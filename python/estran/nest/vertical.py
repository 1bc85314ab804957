"""From a source's columns to the depths `z[node, level]`, bottom first, by either method."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estran import _core
from estran.errors import InputError
from estran.nest.columns import Columns
from estran.nest.donors import Donors
from estran.nest.horizontal import Weights
from estran.nest.sigma import checked_sigma, depths_of


class Profiles(NamedTuple):
    """The columns at the nodes, as `from_layers` and `from_levels` give them.

    Attributes
    ----------
    values : ndarray
        `(node, sigma)`, bottom first, in the precision of the source.
    too_deep : ndarray
        Whether a node reaches below the source, so that its lowest levels repeat the one above.
    """

    values: NDArray[Any]
    too_deep: NDArray[np.bool_]


class Tally(NamedTuple):
    """What the source could not give each node from its own four columns."""

    borrowed: NDArray[np.uint32]
    """How many of its levels were borrowed sideways, in whole or in part."""

    km: NDArray[np.float32]
    """From how far, at most."""

    too_deep: NDArray[np.bool_]

    @classmethod
    def empty(cls, count: int) -> Tally:
        return cls(np.zeros(count, np.uint32), np.zeros(count, np.float32), np.zeros(count, bool))

    def worst(self, other: Tally) -> Tally:
        return Tally(*map(np.maximum, self, other))


def by_depth(
    weights: Weights,
    columns: Columns,
    z: NDArray[np.float64],
    donors: Donors,
    lent: NDArray[Any],
    stay_near: bool = False,
) -> tuple[NDArray[Any], Tally]:
    """The depth method. `lent` are the values of `donors`.

    With `stay_near`, as for velocity, none is taken below the deepest of a node's own columns.
    """
    out, tally = np.empty(z.shape, columns.values.dtype), Tally.empty(len(z))
    loans = donors.starts, np.column_stack([donors.depths, lent, donors.km]), stay_near
    _core.nest_by_depth(columns, loans, _targets(weights, z), out, tally)
    return out, tally


def along_layers(
    weights: Weights, columns: Columns, z: NDArray[np.float64]
) -> tuple[NDArray[Any], Tally]:
    """The method of the HYCOMextract report."""
    out, tally = np.empty(z.shape, columns.values.dtype), Tally.empty(len(z))
    _core.nest_along_layers(columns, _targets(weights, z), out, tally.too_deep)
    return out, tally


def from_layers(
    weights: Weights, values: ArrayLike, thickness: ArrayLike, depth: ArrayLike, sigma: ArrayLike
) -> Profiles:
    """Carry layer means onto the nodes' sigma levels, by the `hycomextract` method.

    The four columns around a node are mixed layer by layer. The profile is then linear between
    the interfaces, each of which has the mean of the layers on its two sides.

    Parameters
    ----------
    weights : Weights
        Of the nodes.
    values : array_like
        `(point, layer)`, top first, from `weights.gather`.
    thickness : array_like
        Of those layers, in metres, likewise.
    depth : array_like
        Of each node, or one for all: in metres, positive down, and not negative.
    sigma : array_like
        The levels, rising from -1 at the bottom to 1 at the surface, as from `sigma_levels`.

    Returns
    -------
    Profiles

    Examples
    --------
    >>> weights = estran.nest.bilinear_weights(estran.nest.Grid([0, 1], [0, 1]).locate(0.5, 0.5))
    >>> values, thickness = np.tile([20.0, 10.0], (4, 1)), np.full((4, 2), 50.0)
    >>> estran.nest.from_layers(weights, values, thickness, 100, [-1, 0, 1]).values
    array([[10., 15., 20.]])
    """
    return _on_sigma(weights, Columns.of(values, thickness, are_layers=True), depth, sigma)


def from_levels(
    weights: Weights, values: ArrayLike, levels: ArrayLike, depth: ArrayLike, sigma: ArrayLike
) -> Profiles:
    """Carry values at fixed depths onto the nodes' sigma levels, by the `hycomextract` method.

    Parameters
    ----------
    weights : Weights
        Of the nodes.
    values : array_like
        `(point, level)`, top first and NaN below the sea floor, from `weights.gather`.
    levels : array_like
        The depths of the source's levels, in metres, increasing.
    depth : array_like
        Of each node, or one for all: in metres, positive down, and not negative.
    sigma : array_like
        The levels, rising from -1 at the bottom to 1 at the surface, as from `sigma_levels`.

    Returns
    -------
    Profiles

    Examples
    --------
    >>> weights = estran.nest.bilinear_weights(estran.nest.Grid([0, 1], [0, 1]).locate(0.5, 0.5))
    >>> values = np.tile([20.0, 10.0], (4, 1))
    >>> estran.nest.from_levels(weights, values, [0, 100], 50, [-1, 0, 1]).values
    array([[15. , 17.5, 20. ]])
    """
    return _on_sigma(weights, Columns.of(values, np.ravel(levels)), depth, sigma)


def depth_mean(values: ArrayLike, sigma: ArrayLike) -> NDArray[Any]:
    """The mean over the water column, by the trapezoid rule.

    Parameters
    ----------
    values : array_like
        On `(..., sigma)`, bottom first.
    sigma : array_like
        The levels, rising from -1 at the bottom to 1 at the surface.

    Returns
    -------
    ndarray
        Without the last axis.

    Examples
    --------
    >>> estran.nest.depth_mean([[0.0, 4.0, 4.0]], [-1, 0, 1])
    array([3.])
    """
    return trapezoid_mean(np.asarray(values), checked_sigma(sigma))


def trapezoid_mean(values: NDArray[Any], levels: NDArray[Any]) -> NDArray[Any]:
    """Over the last axis, on which `levels` are any measure of height."""
    steps = np.abs(np.diff(levels))
    steps = np.where(steps.any(axis=-1, keepdims=True), steps, 1)  # a column of no height
    ends = np.zeros((*steps.shape[:-1], 1))
    shares = np.concatenate([steps, ends], -1) + np.concatenate([ends, steps], -1)
    shares = shares / shares.sum(axis=-1, keepdims=True) if steps.size else ends + 1
    mean = np.einsum("...k,...k->...", values, shares)
    return np.asarray(mean, np.result_type(values, np.float32))


def _targets(weights: Weights, z: NDArray[np.float64]) -> tuple[Any, Any, Any]:
    return weights.corners, np.ascontiguousarray(weights.shares), np.ascontiguousarray(z)


def _on_sigma(weights: Weights, columns: Columns, depth: ArrayLike, sigma: ArrayLike) -> Profiles:
    depth = np.asarray(depth, np.float64).ravel()
    depth = np.full(len(weights), depth[0]) if depth.size == 1 else depth
    if not (np.isfinite(depth).all() and (depth >= 0).all()):
        raise InputError("the nodes' depths must be 0 or more; raise those on land to H0")
    values, tally = along_layers(weights, columns, depths_of(depth, checked_sigma(sigma)))
    return Profiles(values, tally.too_deep)

"""The two ways from the columns around some points to their levels."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from estran._io.options import no_effect
from estran.cf.roles import ROLES, VECTORS
from estran.errors import InputError, located
from estran.nest import Weights
from estran.nest.columns import Columns
from estran.nest.donors import Donors, find_donors
from estran.nest.vertical import Tally, along_layers, by_depth
from estran.sampling.points import Points
from estran.sampling.water import Water

_REACH_KM = 500.0
"""Across the widest shelves, to the slope beyond."""


class Method(NamedTuple):
    name: str = "depth"
    reach_km: float = _REACH_KM

    @classmethod
    def of(cls, name: str, reach: float | None) -> Method:
        if name not in ("depth", "hycomextract"):
            raise InputError(f"the method is depth or hycomextract, not {name!r}")
        if reach is not None and not reach >= 0:
            raise InputError(f"the reach is in kilometres, 0 or more, not {reach:g}")
        return cls(name, _REACH_KM if reach is None else float(reach))

    def notes(self) -> list[str]:
        is_idle = self.name != "depth" and self.reach_km != _REACH_KM
        return no_effect(f"on the {self.name} method", reach=is_idle)


class Profiler:
    """Nests the variables of one time. Those on the same levels share one search for donors."""

    def __init__(self, water: Water, weights: Weights, points: Points, method: Method) -> None:
        self._water, self._weights, self._points, self._method = water, weights, points, method
        self.z = points.z()
        self._donors: dict[Any, tuple[Donors, Water, NDArray[Any]]] = {}
        water.require_top_first()

    def nest(self, variable: str, columns: Columns) -> tuple[NDArray[Any], Tally]:
        with located(self._water.state.field(variable).file):
            if self._method.name == "depth":
                values, tally = self._by_depth(variable, columns)
            else:
                values, tally = along_layers(self._weights, columns, self.z)
            if (lacking := np.isnan(values[:, -1])).any():
                node = self._points.ids[lacking.argmax()]
                raise InputError(f"it has no {ROLES[variable].title} for node {node}")
        return values, tally

    def _by_depth(self, variable: str, columns: Columns) -> tuple[NDArray[Any], Tally]:
        levels = columns.heights.tobytes() if columns.heights.ndim == 1 else columns.are_layers
        if levels not in self._donors:
            sea = partial(self._water.sea, variable)
            found = find_donors(
                self._weights, columns, self._points.depth, sea, self._method.reach_km
            )
            points, chosen = np.unique(found.points, return_inverse=True)
            self._donors[levels] = found, self._water.at(points), chosen
        donors, lenders, chosen = self._donors[levels]
        lent = (
            lenders.columns(variable).at(donors.depths[:, None], chosen) if chosen.size else chosen
        )
        return by_depth(self._weights, columns, self.z, donors, lent.ravel(), variable in VECTORS)

"""The steps from a source to the fields that are asked for. Each leaves them lazy."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from estran.cf.accumulations import TOTAL, deaccumulated, with_total_precipitation
from estran.cf.compass import to_east_and_north
from estran.errors import InputError, UnknownFieldError, located, warn
from estran.sampling.horizontal import Places, at_places
from estran.sampling.levels import on_levels
from estran.sources.selection import matches, select_fields, spellings
from estran.workflows.opening import open_whole

Fields = str | Sequence[str] | None


class Extraction:
    """`dataset` keeps the fields that were not asked for, since levels and masks need them."""

    def __init__(
        self, source: Any, fields: Fields, options: Mapping[str, Any], deaccumulate: bool = False
    ) -> None:
        self.dataset, self.name = open_whole(source, options)
        patterns = [fields] if isinstance(fields, str) else list(fields or ())
        with located(self.name):
            if deaccumulate or TOTAL in map(str.lower, patterns):
                self.dataset = with_total_precipitation(self.dataset)
            if deaccumulate:
                self.dataset = deaccumulated(self.dataset, self.note)
        known = {str(key): spellings(key, v.attrs) for key, v in self.dataset.variables.items()}
        # Found now, since a later step may drop the attributes that hold a file's own names.
        self._named = {p: [key for key in known if matches(p, known[key])] for p in patterns}
        for pattern, names in self._named.items():
            if not names:
                raise UnknownFieldError.among(pattern, list(chain(*known.values())), self.name)

    @property
    def wanted(self) -> list[Hashable]:
        return list(self.result().data_vars)

    def note(self, text: str) -> None:
        warn(text, self.name)

    def to_levels(self, **asked: ArrayLike | None) -> bool:
        """At the `pressures`, the `heights` or the `depths`; false if none is given."""
        given = {key: levels for key, levels in asked.items() if levels is not None}
        if len(given) > 1:
            raise InputError("give only one of `pressures`, `heights` and `depths`")
        for key, levels in given.items():
            with located(self.name):
                self.dataset = on_levels(self.dataset, key[:-1], levels, self.wanted, self.note)
            kept = self.dataset.variables.keys()
            if lost := [
                pattern for pattern, names in self._named.items() if kept.isdisjoint(names)
            ]:
                self.note(f"there is no {', '.join(lost)} at these {key}")
        return bool(given)

    def to_places(self, places: Places) -> NDArray[np.bool_]:
        """Gives which of them lie outside."""
        with located(self.name):
            turned = to_east_and_north(self.dataset, self.name)
            self.dataset, outside = at_places(turned, places, self.wanted, self.note)
            if not any(places.sizes.keys() <= set(self.dataset[n].dims) for n in self.wanted):
                raise InputError("no field that is asked for has positions of its own")
        return outside

    def result(self) -> xr.Dataset:
        names = list(chain(self._named, *self._named.values()))
        return select_fields(self.dataset, names) if names else self.dataset

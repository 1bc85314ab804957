"""An open GRIB file."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from estran._io.handle import Handle, Item
from estran._io.rounding import warn_unless_rounded
from estran._io.source import Source, SourceLike
from estran.errors import EstranError, printable
from estran.grib.messages import Messages
from estran.limits import LimitsLike

if TYPE_CHECKING:
    import xarray as xr


def open(
    path: SourceLike, *, salvage: bool = False, mmap: bool = True, limits: LimitsLike = None
) -> GribFile:
    """Open a GRIB file. It needs the `grib` extra, and nothing is written beside the file.

    Parameters
    ----------
    path : path, bytes or file object
        Messages of edition 1 or 2.
    salvage : bool, default False
        List the fields before a damaged one, rather than refuse the file.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.

    Returns
    -------
    GribFile

    Examples
    --------
    >>> from estran.workflows.convert import convert
    >>> written = convert("fa/forecast+0001.fa", "air.grib2", fields="CLSTEMPERATURE")
    >>> estran.grib.open("air.grib2").to_xarray().t2m.shape
    (1, 29, 37)
    """
    return GribFile(Source.of(path, mmap, limits), salvage=salvage)


class GribFile(Handle):
    """An open GRIB file. Its `contents()` are its fields, and `to_xarray()` stacks them."""

    format = "grib"

    def __init__(self, source: Source, salvage: bool = False) -> None:
        super().__init__(source, salvage=salvage)
        damage: list[EstranError] = []
        self.damage, self._reader = damage, Messages(source)
        self._messages = self._reader.find(damage if salvage else None)

    def facts(self) -> dict[str, Any]:
        def every(key: str) -> list[Any]:
            return list(dict.fromkeys(message.keys.get(key) for message in self._messages))

        times = [message.valid for message in self._messages]
        sizes = (" x ".join(map(str, message.shape[::-1])) for message in self._messages)
        return {
            "edition": every("edition"),
            "centre": every("centre"),
            "geometry": every("gridType"),
            "points": list(dict.fromkeys(sizes)),
            "fields": len(self._messages),
            "first_time": min(times).isoformat(),
            "last_time": max(times).isoformat(),
        }

    def contents(self) -> list[Item]:
        items, seen = [], Counter[str]()
        for message in self._messages:
            keys = message.keys
            level = f"{keys.get('typeOfLevel')}={keys.get('level', 0):g}"
            name = f"{message.name} {level} {message.valid.isoformat()}"
            seen[name] += 1
            details = {
                "units": keys.get("units"),
                "packing": keys.get("packingType"),
                "about": keys.get("name"),
            }
            unique = name + f" ({seen[name]})" * (seen[name] > 1)
            items.append(Item(unique, details, partial(self._reader.values, message)))
        return items

    def _labelled(self) -> dict[str, Mapping[str, Any]]:
        pairs = zip(self.contents(), self._messages, strict=True)
        return {item.name: message.keys | {"packingType": None} for item, message in pairs}

    def to_xarray(self, round: bool = False) -> xr.Dataset:
        """One lazy Dataset along the valid `time`, with the variable names of cfgrib.

        Parameters
        ----------
        round : bool, default False
            End each value of a packed field in zero bits, so that it compresses well. It moves by
            at most a quarter of the packing's step.

        Returns
        -------
        xarray.Dataset
            A variable is NaN at a time or level that it lacks. Winds are as stored: along the grid
            where their `GRIB_uvRelativeToGrid` is 1.
        """
        dataset = self._dataset(round)
        if round:
            warn_unless_rounded(dataset.variables, self.name)
        for note in dataset.encoding.pop("notes"):
            warnings.warn(printable(note), stacklevel=2)
        return dataset

    def _dataset(self, round: bool = False) -> xr.Dataset:
        from estran.grib.dataset import to_dataset

        return to_dataset(self._reader, self._messages, round)

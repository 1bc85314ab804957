"""An open `.a`/`.b` pair of any family."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from estran._io.handle import Item
from estran._io.source import Source, SourceLike, StrPath
from estran.errors import (
    located,
)
from estran.hycom.arrays import Shape
from estran.hycom.dates import CALENDARS
from estran.hycom.levels import to_depths
from estran.hycom.listing import KEYS
from estran.hycom.pair import either_file
from estran.hycom.stored import StoredPair
from estran.limits import LimitsLike

if TYPE_CHECKING:
    import xarray as xr

Companion: TypeAlias = "StrPath | HycomFile | Literal[False] | None"
"""A pair by either file, its stem or its folder. `None` looks beside the file; `False` does not."""


def open(
    path: SourceLike,
    grid: Companion = None,
    *,
    depth: Companion = None,
    shape: Shape | None = None,
    yrflag: int | None = None,
    salvage: bool = False,
    mmap: bool = True,
    limits: LimitsLike = None,
) -> HycomFile:
    """Open a pair by either of its files or by their stem.

    `shape`, `(jdm, idm)`, serves a restart or depth file that has no grid beside it. `yrflag` is
    the calendar of dated forcing: by default that of a `blkdat.input` beside it, or else 3.
    """
    path = either_file(fspath(path)) if isinstance(path, str | PathLike) else path
    grid, depth = (
        Path(given).absolute() if isinstance(given, str | PathLike) else given
        for given in (grid, depth)
    )
    source = Source.of(path, mmap, limits)
    return HycomFile(source, grid=grid, depth=depth, shape=shape, yrflag=yrflag, salvage=salvage)


class HycomFile(StoredPair):
    """Iterates over the names of its records. `records` lists the lines of the `.b`."""

    _labels = KEYS

    def facts(self) -> dict[str, Any]:
        jdm, idm = self.shape if self._has_size else (None, None)
        dated = [record for record in self.records if record.time is not None]
        dates = {"valid_time": self.valid_time}
        if dated and self.kind == "forcing":
            dates = {"first_time": self.date(dated[0]), "last_time": self.date(dated[-1])}
        facts = {
            "kind": self.kind,
            "statistic": self.header.statistic,
            "titles": [title for title in self.header.titles if title] or None,
            "idm": idm,
            "jdm": jdm,
            "layers": len({record.layer for record in self.index.records} - {0, None}) or None,
            "records": len(self.records),
            "has_values": self.has_values,
            **self.parameters,
            **{key: date and date.isoformat() for key, date in dates.items()},
            "calendar": CALENDARS[self.yrflag] if any(dates.values()) else None,
        }
        return {key: value for key, value in facts.items() if value is not None}

    def contents(self) -> list[Item]:
        return [
            Item(
                label,
                {"record": number, **record.given(), "b_min": record.min, "b_max": record.max},
                partial(self.read, number),
            )
            for number, (label, record) in enumerate(self.index.labels())
        ]

    def _unlisted(self) -> dict[str, Any]:
        return {"on_p_grid": self.header.on_p_grid}

    def to_xarray(self, depths: Sequence[float] | None = None) -> xr.Dataset:
        """The records as lazy variables in MKS units; an archive on `depths` (m), if given."""
        from estran.hycom.dataset import to_dataset

        self._check_open()
        with located(self.name):
            dataset = to_dataset(self.detached())
            return dataset if depths is None else to_depths(dataset, depths)

    def _summary(self) -> str:
        size = f" of {self.header.shape[1]} x {self.header.shape[0]}" if self.header.shape else ""
        return f"{self.kind}, {len(self.records)} records{size}"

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
    """Open a HYCOM `.a`/`.b` pair: an archive, a restart, a grid, a depth file or forcing.

    Parameters
    ----------
    path : path or file object
        Either file of the pair, their stem, or `NAME.a.tgz`.
    grid : path, HycomFile or False, optional
        The model's `regional.grid`, or its folder. By default it is looked for beside the file and
        in `topo`; False does without.
    depth : path, HycomFile or False, optional
        Likewise `regional.depth`, or the only `depth_*` there is.
    shape : (jdm, idm), optional
        The size of a restart or depth file that has no grid beside it.
    yrflag : int, optional
        The calendar of dated forcing, as in `day_to_date`. By default that of a `blkdat.input`
        beside it, or else 3.
    salvage : bool, default False
        Open a pair that is cut short, and list its faults in `damage`.
    mmap : bool, default True
        Map the file rather than read it.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.

    Returns
    -------
    HycomFile

    Examples
    --------
    >>> with estran.hycom.open("hycom/archv.2005_261_00.a") as f:
    ...     print(f.kind, f.valid_time, f.read("temp", layer=1).shape)
    archive 2005-09-18 00:00:00 (60, 60)
    """
    path = either_file(fspath(path)) if isinstance(path, str | PathLike) else path
    grid, depth = (
        Path(given).absolute() if isinstance(given, str | PathLike) else given
        for given in (grid, depth)
    )
    source = Source.of(path, mmap, limits)
    return HycomFile(source, grid=grid, depth=depth, shape=shape, yrflag=yrflag, salvage=salvage)


class HycomFile(StoredPair):
    """An open `.a`/`.b` pair. It iterates over the names of its records.

    Attributes
    ----------
    kind : str
        "archive", "restart", "grid", "depth" or "forcing", as its content tells.
    header : Header
        The start of the `.b`.
    records : tuple of Record
        Its other lines, one for each record of the `.a`.
    index : object
        Its `names` give the numbers of the records of each name.
    limits : estran.limits.Limits
        Those that it was opened under.
    """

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
        """The records as a lazy Dataset, in MKS units.

        Parameters
        ----------
        depths : sequence of float, optional
            Give an archive at these metres below the surface, as `to_depths` does.

        Returns
        -------
        xarray.Dataset
            Of an archive: `temperature`, `salinity`, `thickness`, `ssh` and every other record.
            With its grid, a snapshot or a mean also has the total velocity to east and north at p
            points, as `u` and `v`.
        """
        from estran.hycom.dataset import to_dataset

        self._check_open()
        with located(self.name):
            dataset = to_dataset(self.detached())
            return dataset if depths is None else to_depths(dataset, depths)

    def _summary(self) -> str:
        size = f" of {self.header.shape[1]} x {self.header.shape[0]}" if self.header.shape else ""
        return f"{self.kind}, {len(self.records)} records{size}"

"""Writing `.a`/`.b` pairs."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike, fspath
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from estran import _core
from estran._io.output import Outputs
from estran._io.source import StrPath
from estran.errors import FormatError, InputError, UnknownFieldError, located
from estran.hycom.arrays import Shape
from estran.hycom.dates import CALENDARS, REAL_CALENDAR, date_to_day
from estran.hycom.draft import Draft, encode
from estran.hycom.file import HycomFile, open
from estran.hycom.lines import header_lines, record_line
from estran.hycom.listing import KEYS, STATISTICS, Header, Kind, Record, parse_header, typed_key
from estran.hycom.pair import stem_of
from estran.hycom.quantities import LAYERED

if TYPE_CHECKING:
    import xarray as xr

_RUN = {"iversn": 23, "iexpt": 10, "yrflag": REAL_CALENDAR}
_DEFAULTS: dict[str, dict[str, Any]] = {
    "archive": _RUN,
    "restart": _RUN | {"nstep": 0},
    "grid": {"mapflg": -1},
    "depth": {},
    "forcing": {"yrflag": REAL_CALENDAR},
}
_PARAMETERS = {*_RUN, "jexpt", "mapflg", "nstep", "dtime", "sigver", "thbase"}


def create(
    path: StrPath,
    like: HycomFile | xr.Dataset | StrPath | None = None,
    *,
    kind: Kind | None = None,
    shape: Shape | None = None,
    titles: Sequence[str] | None = None,
    statistic: str | None = None,
    time: Any = None,
    overwrite: bool = False,
    outputs: Outputs | None = None,
    **parameters: float,
) -> HycomWriter:
    """Start a new `.a`/`.b` pair. Both files appear when the block ends well.

    Parameters
    ----------
    path : path
        Either file, or their stem.
    like : HycomFile, Dataset or path, optional
        The pair whose header is taken, changed by the other arguments. Without it, give `kind` and
        `shape`.
    kind : str, optional
        "archive", "restart", "grid", "depth" or "forcing".
    shape : (jdm, idm), optional
        The rows and columns of a record.
    titles : sequence of str, optional
        The header's lines of free text.
    statistic : str, optional
        Of an archive: "snapshot" (without `like`), "mean", "std", "mean_square" or "diff".
    time : date or float, optional
        The date or the model day of an archive or a restart.
    overwrite : bool, default False
        Replace an output that exists.
    outputs : optional
        For estran's own jobs: a larger set of files, with which these appear.
    **parameters
        HYCOM's `iversn`, `iexpt`, `jexpt`, `yrflag`, `mapflg`, `nstep`, `dtime`, `sigver` and
        `thbase`. Without `like`, `iversn` is 23, `iexpt` 10, `yrflag` 3 and `mapflg` -1.

    Returns
    -------
    HycomWriter

    Examples
    --------
    >>> f = estran.hycom.open("hycom/archv.2005_261_00.a")
    >>> with estran.hycom.create("warmer", like=f) as w:
    ...     for record in f.records:
    ...         w.write(record, f.read(record) + (record.name == "temp"))
    """
    like = open(like) if isinstance(like, str | PathLike) else like
    with located(path):
        model = _header_of(like, kind)
        header = _changed(model, shape, titles, statistic, parameters)
        day = None if time is None else date_to_day(time, header.parameters.get("yrflag", 3))
        if header.kind == "restart" and day is not None:
            header = header._replace(parameters={**header.parameters, "dtime": day})
        if header.kind == "restart" and "dtime" not in header.parameters:
            raise InputError("a restart needs its time: pass time=")
        if header != model or not model.lines:
            header = header._replace(lines=tuple(header_lines(header)))
        is_template = isinstance(like, HycomFile) and like.kind == header.kind
        template = like if isinstance(like, HycomFile) and is_template else None
        return HycomWriter(stem_of(fspath(path)), header, template, day, overwrite, outputs)


def write_dataset(dataset: xr.Dataset, path: StrPath, **options: Any) -> None:
    """Write a Dataset as a pair, undoing the reader's units, names and order.

    Parameters
    ----------
    dataset : xarray.Dataset
        Such as `HycomFile.to_xarray` gives. Velocities come from its `_native` variables.
    path : path
        Either file, or their stem.
    **options
        Those of `create`: `overwrite`, `kind`, `shape`, `titles`, `statistic`, `time`, `outputs`,
        and the header's parameters.

    Raises
    ------
    InputError
        If `u`, `v`, their `_barotropic` twins or `bathymetry` were changed: no record holds them.

    Examples
    --------
    >>> ds = estran.hycom.open("hycom/archv.2005_261_00.a").to_xarray()
    >>> ds["salinity"] = ds.salinity.clip(min=33)
    >>> estran.hycom.write_dataset(ds, "saltier")
    """
    from estran.hycom.undo import header_options

    with create(path, dataset, **(header_options(dataset) | options)) as writer:
        writer.write_dataset(dataset)


class HycomWriter(Draft):
    """A pair that is being written, as `create` gives it.

    Attributes
    ----------
    name : str
        That of the `.a`.
    header : Header
        The one that the `.b` gets.
    shape : (int, int)
        Of a record, `(jdm, idm)`.
    """

    def __init__(
        self,
        stem: str,
        header: Header,
        like: HycomFile | None,
        day: float | None,
        overwrite: bool,
        outputs: Outputs | None,
    ) -> None:
        assert header.shape is not None
        self.header, self.shape = header, header.shape
        self._like, self._day = like, day
        self._records: list[Record] = []
        self._buffer = np.empty(_core.hycom_record_bytes(*self.shape), np.uint8)
        # The .b goes last, so that no reader meets it beside the other version of the .a.
        super().__init__([f"{stem}.a", f"{stem}.b"], overwrite, outputs)

    def write(
        self, key: str | int | Record, values: ArrayLike, layer: int | None = None, **keys: Any
    ) -> None:
        """Add a record. What its line needs and is not given here comes from `like`.

        Parameters
        ----------
        key : str, int or Record
            A name, a `Record`, or the number of a record of `like`.
        values : array_like
            (jdm, idm), in the units of the file, with NaN for voids.
        layer : int, optional
            From 1.
        **keys
            The rest of its line, as in `Record`: `time` (a date or a model day), `step`, `dens`,
            `span`, `year`, `month`, `tlevel` and `depth`.
        """
        with located(self.name, f"record {len(self._records)}"):
            record = self._describe(key, self._typed({"layer": layer, **keys}))
            least, greatest = encode(values, self.shape, self._buffer)
            record = replace(record, min=least, max=greatest)
            record_line(record, self.header.kind)  # a bad line is refused before its values go in
            self._append(self._buffer.data)
        self._records.append(record)

    def write_dataset(self, dataset: xr.Dataset) -> None:
        """Add the records that a Dataset stands for.

        Parameters
        ----------
        dataset : xarray.Dataset
            Such as `HycomFile.to_xarray` gives.
        """
        from estran.hycom.undo import records_of

        with located(self.name):
            for name, values, keys in records_of(dataset, self.header):
                self.write(Record(name), values, **keys)

    def _typed(self, keys: dict[str, Any]) -> dict[str, Any]:
        given = {key: value for key, value in keys.items() if value is not None}
        if unknown := given.keys() - set(KEYS):
            raise InputError(f"records have no {min(unknown)!r}; they have {', '.join(KEYS)}")
        if "time" in given:
            given["time"] = date_to_day(given["time"], self.header.parameters.get("yrflag", 3))
        return {key: typed_key(key, float(value)) for key, value in given.items()}

    def _describe(self, key: str | int | Record, keys: dict[str, Any]) -> Record:
        record = self._template(key, keys)
        like, kind = self._like, self.header.kind
        if kind == "archive":
            last = like.records[-1] if like else Record(None)
            if self._day is not None and record.time is not None:
                record = replace(record, time=record.time - (last.time or record.time) + self._day)
            layer = keys.get("layer", record.layer or 0)
            peers = (other for other in like.index.records if other.layer == layer) if like else ()
            defaults: dict[str, Any] = {
                "time": last.time if self._day is None else self._day,
                "step": last.step or self.header.parameters.get("nstep", 0),
                "layer": 0,
                "dens": next((other.dens for other in peers), 0.0),
            }
        else:
            defaults = {"layer": 0, "tlevel": 1} if kind == "restart" else {}
        record = replace(record, **(defaults | record.given() | keys))
        if kind == "archive" and record.time is None:
            raise InputError("an archive needs its time: pass time=")
        if kind == "archive" and record.name in LAYERED and not record.layer:
            raise InputError(f"{record.name} belongs to a layer: pass layer=")
        if kind == "depth" and self._records:
            raise InputError("a depth file has one record")
        return record

    def _template(self, key: str | int | Record, keys: dict[str, Any]) -> Record:
        like = self._like
        if isinstance(key, Record):
            return like.index.records[0] if like and key == like.records[0] else key
        if not isinstance(key, str):
            if like is None:
                raise InputError("a record number needs like=")
            return like.index.records[like.find(key)]
        if like is not None:
            telling = {name: keys.get(name) for name in keys.keys() - {"step", "dens", "span"}}
            with suppress(UnknownFieldError):
                return like.index.records[like.find(key, occurrence=0, **telling)]
        return Record(key)

    def _complete(self) -> None:
        if not self._records:
            raise InputError("no record was written")
        records, given = _with_spans(self._records), self.header.parameters
        if self.header.kind == "archive" and records[0].layer == 0 and "sigver" in given:
            records[0] = replace(records[0], layer=given["sigver"], dens=given.get("thbase", 0.0))
        lines = [*self.header.lines, *(record_line(r, self.header.kind) for r in records)]
        found = None
        with suppress(FormatError):
            found = parse_header(lines)
        if found is None or (found.kind, found.lines) != (self.header.kind, self.header.lines):
            raise InputError("these titles would be read as the header of another kind of file")
        self._drafts[1].write_bytes("".join(f"{line}\n" for line in lines).encode())


def _header_of(like: HycomFile | xr.Dataset | None, kind: Kind | None) -> Header:
    header = None
    if isinstance(like, HycomFile):
        calendar = {"yrflag": like.yrflag} if like.kind == "forcing" else {}
        header = like.header._replace(shape=like.shape, parameters=like.parameters | calendar)
    elif like is not None:
        from estran.hycom.undo import header_of

        header = header_of(like, kind)
    kind = kind or (header.kind if header else None)
    if kind not in _DEFAULTS:
        raise InputError(f"pass like=, or kind= as one of {', '.join(_DEFAULTS)}")
    assert kind is not None
    if header is None or header.kind != kind:
        header = Header(kind, (), shape=header and header.shape)
    return header._replace(
        parameters={**_DEFAULTS[kind], **header.parameters},
        statistic=header.statistic or ("snapshot" if kind == "archive" else None),
    )


def _changed(
    header: Header,
    shape: Shape | None,
    titles: Sequence[str] | None,
    statistic: str | None,
    parameters: dict[str, float],
) -> Header:
    if unknown := parameters.keys() - _PARAMETERS:
        raise InputError(f"a header has no {min(unknown)!r}")
    if statistic not in (None, *STATISTICS.values()):
        raise InputError(f"statistic is one of {', '.join(STATISTICS.values())}")
    if not (shape := shape or header.shape) or len(shape) != 2 or min(shape) < 1:
        raise InputError("pass like=, or shape=(jdm, idm)")
    given = {
        **header.parameters,
        **{key: typed_key(key, float(parameters[key])) for key in parameters},
    }
    if given.get("yrflag", REAL_CALENDAR) not in CALENDARS:
        raise InputError("yrflag is one of 0 to 4")
    if (statistic or header.statistic) == "diff":
        given.setdefault("jexpt", given["iexpt"])
    titles = header.titles if titles is None else [titles] if isinstance(titles, str) else titles
    return header._replace(
        shape=(int(shape[0]), int(shape[1])),
        titles=tuple(titles),
        statistic=statistic or header.statistic,
        parameters=given,
    )


def _with_spans(records: list[Record]) -> list[Record]:
    """The model reads a span on every dated forcing line. The last repeats the one before it."""
    is_open = [
        r.time is not None and r.span is None and r.step is None and not r.line for r in records
    ]
    days = sorted({record.time for record in records if record.time is not None})
    spans = dict(zip(days, [*np.diff(days), *np.diff(days[-2:])] or [0.0], strict=False))
    pairs = zip(records, is_open, strict=True)
    return [replace(r, span=float(spans[r.time or 0.0])) if fill else r for r, fill in pairs]

"""What the `.b` of a pair says: its records, parameters and dates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from estran._io.caching import cached_property
from estran._io.handle import Handle
from estran._io.source import Source
from estran.errors import (
    EstranError,
    FormatError,
    MissingFileError,
    UnknownFieldError,
    located,
    warn,
)
from estran.hycom.dates import CALENDARS, REAL_CALENDAR, day_to_date, span_rounding
from estran.hycom.listing import Record, read_listing
from estran.hycom.lookup import RecordIndex
from estran.hycom.pair import find_listing
from estran.hycom.parameters import open_input
from estran.hycom.quantities import LAYERED


class ListedPair(Handle):
    format = "hycom"

    def __init__(self, source: Source, **options: Any) -> None:
        super().__init__(source, **options)
        self._damage: list[EstranError] = []
        self.damage, self.limits = self._damage, source.limits
        salvaged = self._damage if options["salvage"] else None
        self.header, self.records = read_listing(find_listing(source), salvaged)
        self._numbers = {id(record): number for number, record in enumerate(self.records)}
        self.kind = self.header.kind
        self.index = RecordIndex(self._indexed(), self.name)

    @cached_property
    def parameters(self) -> dict[str, Any]:
        """Those of the header, with `sigver` and `thbase` where a record carries them."""
        first = self.records[0]
        if self._starts_with_sigver:
            return {**self.header.parameters, "sigver": first.layer, "thbase": first.dens}
        bases = (record.dens for record in self.records if record.name == "thmix")
        return {**self.header.parameters, **({"thbase": base} if (base := next(bases, 0)) else {})}

    def parameter(self, key: str) -> Any:
        """One of `parameters`, or else the value in a `blkdat.input` beside the file.

        Parameters
        ----------
        key : str
            HYCOM's name for it, such as "thbase".

        Returns
        -------
        int, float or None
            None if neither gives it.
        """
        if key in self.parameters:
            return self.parameters[key]
        try:
            return self._of_the_run(key)
        except EstranError as error:
            warn(f"its {key} is not known: {error}", self.name)
            return None

    def _of_the_run(self, key: str) -> Any:
        try:
            return open_input(self._source.beside("blkdat.input"))[key]
        except MissingFileError:
            return None

    @cached_property
    def yrflag(self) -> int:
        """The calendar, from 0 to 4, as `day_to_date` takes it."""
        known = (self.parameters.get("yrflag"), self._options["yrflag"])
        flag = next((flag for flag in known if flag is not None), None)
        try:
            flag = self._of_the_run("yrflag") if flag is None else flag
        except EstranError as error:
            cause = f"its calendar is not known: {error}. Mend that file, or pass yrflag="
            raise FormatError(cause, file=self.name) from error
        if flag is not None and flag not in CALENDARS:
            raise FormatError(f"yrflag is {flag}, and the calendars are 0 to 4", file=self.name)
        return REAL_CALENDAR if flag is None else int(flag)

    def date(self, record: Record) -> Any:
        """The date of a record.

        Parameters
        ----------
        record : Record
            One of `records`.

        Returns
        -------
        datetime, cftime date or None
            None if its line has no model day.
        """
        if record.time is None:
            return None
        within = span_rounding(record.span)
        if self.kind == "archive":  # half of the last decimal that the version prints
            within = 0.00051 if self.parameters.get("iversn", 0) >= 22 else 0.0051
        with located(self.name):
            return day_to_date(record.time, self.yrflag, within)

    @property
    def valid_time(self) -> Any:
        """The date of an archive or a restart; for a mean, the centre of its window."""
        if self.kind == "restart":
            with located(self.name):
                return day_to_date(self.parameters["dtime"], self.yrflag, 1e-5)
        dated = [record for record in self.records if record.time is not None]
        return self.date(dated[-1]) if dated and self.kind == "archive" else None

    def find(self, key: int | str | Record, layer: int | None = None, **keys: Any) -> int:
        """The number of a record.

        Parameters
        ----------
        key : str, int or Record
            Its name, its number, or one of `records`.
        layer : int, optional
            As the `.b` prints it, from 1.
        **keys
            What else its line prints: `time` (a date or a model day), `month`, `year`, `depth`,
            `tlevel` (by default 1), `step`, `dens` or `span`. `occurrence` counts from 0 among
            records that are otherwise alike.

        Returns
        -------
        int
            From 0.

        Raises
        ------
        UnknownFieldError
            If no record fits.
        InputError
            If several do. It says which keys tell them apart.
        """
        if isinstance(key, Record):
            # Lines may be equal where their values are not, so the object itself is looked for.
            if id(key) not in self._numbers and key not in self.records:
                raise UnknownFieldError("this record is of another file", file=self.name)
            key = self._numbers[id(key)] if id(key) in self._numbers else self.records.index(key)
        return self.index.find(key, {"layer": layer, **keys}, lambda: self.yrflag)

    def __iter__(self) -> Iterator[str]:
        return iter(self.index.names)

    def __contains__(self, name: object) -> bool:
        return name in self.index.names

    @property
    def _starts_with_sigver(self) -> bool:
        """Newer archives put `sigver` and `thbase` in the layer and density columns of record 0."""
        first = self.records[0]
        if self.kind != "archive" or not first.layer or first.name in LAYERED:
            return False
        return first.name in ("montg1", "srfhgt") or (
            len(self.records) > 1 and self.records[1].layer == 0
        )

    def _indexed(self) -> Sequence[Record]:
        if not self._starts_with_sigver:
            return self.records
        return (replace(self.records[0], layer=0, dens=0.0), *self.records[1:])

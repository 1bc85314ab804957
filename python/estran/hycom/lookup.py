"""Finding a record by its name and by the numbers that tell it from its namesakes."""

from __future__ import annotations

import operator
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from estran.errors import InputError, UnknownFieldError
from estran.hycom.dates import date_to_day
from estran.hycom.listing import KEYS, Record

_TELLING = ("time", "year", "month", "depth", "layer", "tlevel")
_TOLERANCES = {"time": 0.003, "depth": 0.051, "dens": 0.0006, "span": 1e-5}


class RecordIndex:
    def __init__(self, records: Sequence[Record], file: str) -> None:
        self.records = records
        self._file = file
        self.names: dict[str, list[int]] = {}
        """The numbers of the records of each name; a record with none is called `field`."""
        self._sorted: dict[tuple[str, str], list[tuple[Any, int]]] = {}
        for number, record in enumerate(records):
            self.names.setdefault(record.name or "field", []).append(number)

    def find(self, key: int | str, keys: Mapping[str, Any], yrflag: Callable[[], int]) -> int:
        wanted = {name: value for name, value in keys.items() if value is not None}
        if not isinstance(key, str):
            return self._numbered(operator.index(key), wanted)
        if (name := key.strip()) not in self.names:
            raise UnknownFieldError.among(key, self.names, self._file)
        if unknown := wanted.keys() - {*KEYS, "occurrence"}:
            raise InputError(f"records have no {min(unknown)!r}; they have {', '.join(KEYS)}")
        occurrence = wanted.pop("occurrence", None)
        if "time" in wanted:
            wanted["time"] = date_to_day(wanted["time"], yrflag())
        numbers = self.matching(name, wanted)
        if occurrence is not None:
            numbers = numbers[occurrence:][:1]
        elif len(numbers) > 1 and self.records[numbers[0]].tlevel and "tlevel" not in wanted:
            numbers = self.matching(name, {**wanted, "tlevel": 1})  # the state of that instant
        if not numbers:
            asked = ", ".join(f"{key}={value}" for key, value in keys.items() if value is not None)
            raise UnknownFieldError(f"no record {name!r} has {asked}", file=self._file)
        if len(numbers) > 1:
            choices = " and ".join(f"{key}=" for key in self._varying(numbers) or ["occurrence"])
            cause = f"{len(numbers)} records are called {name!r}; choose with {choices}"
            raise InputError(cause, file=self._file)
        return numbers[0]

    def matching(self, name: str, wanted: Mapping[str, Any]) -> list[int]:
        """The records of that name that lie nearest to `wanted`, if that is near enough."""
        numbers = self.names.get(name, [])
        if wanted:
            nearby = (self._near(name, key, value) for key, value in wanted.items())
            pairs, places = min(nearby, key=lambda found: len(found[1]))
            numbers = sorted(pairs[place][1] for place in places)
        for key, value in wanted.items():
            printed = {number: getattr(self.records[number], key) for number in numbers}
            gaps = {n: abs(found - value) for n, found in printed.items() if found is not None}
            nearest = min([*gaps.values(), _TOLERANCES.get(key, 0)])
            numbers = [number for number, gap in gaps.items() if gap <= nearest]
        return numbers

    def _near(self, name: str, key: str, value: Any) -> tuple[list[tuple[Any, int]], range]:
        """By bisection, so that reading each record of a long file by its time is not quadratic."""
        if (name, key) not in self._sorted:
            printed = ((getattr(self.records[n], key), n) for n in self.names.get(name, []))
            self._sorted[name, key] = sorted(pair for pair in printed if pair[0] is not None)
        pairs, reach = self._sorted[name, key], 2 * _TOLERANCES.get(key, 0)
        first = bisect_left(pairs, (value - reach, -1))
        return pairs, range(first, bisect_right(pairs, (value + reach, len(self.records))))

    def labels(self) -> Iterator[tuple[str, Record]]:
        """Each record under a name that is unique in the file, such as `temp layer=3`."""
        varying = {name: self._varying(numbers) for name, numbers in self.names.items()}
        seen: Counter[str] = Counter()
        for record in self.records:
            name = record.name or "field"
            keys = [key for key in _TELLING if key in varying[name] or key == "layer"]
            label = " ".join([name, *(f"{k}={v}" for k in keys if (v := getattr(record, k)))])
            yield (f"{label} occurrence={seen[label]}" if seen[label] else label), record
            seen[label] += 1

    def _numbered(self, number: int, wanted: Mapping[str, Any]) -> int:
        if wanted:
            raise InputError(f"a record number needs no {min(wanted)}=", file=self._file)
        if not -len(self.records) <= number < len(self.records):
            cause = f"no such record; they are numbered 0 to {len(self.records) - 1}"
            raise UnknownFieldError(cause, file=self._file)
        return number % len(self.records)

    def _varying(self, numbers: Sequence[int]) -> list[str]:
        return [
            key for key in _TELLING if len({getattr(self.records[n], key) for n in numbers}) > 1
        ]

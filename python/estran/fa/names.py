"""What a field's name says: its level, its meaning, and its units in GRIB."""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

_ON_LEVEL = re.compile(r"(S)(\d{3})(\D.*)|([PH])(\d{5})(\D.*)", re.ASCII)
_LIKE_A_FIELD = re.compile(r"(S\d{3}|[PH]\d{5}|SURF|PROF|CLS|MSL|SPECSURF)\D", re.ASCII)

_PER_GRAVITY = 0.101971621297793
_PERCENT_IN_BOTH = re.compile(r"CLSHUMI\.RELATIVE|.*HUMI_RELAT|SURFNEBUL\..*")
_PERCENT_IN_GRIB2 = re.compile(r"SURFALBEDO|SURFPROP\.VEGETAT")
_HEIGHT_IN_GRIB2 = re.compile(r"(S\d{3}|SURF)GEOPOTENTIEL|SPECSURFGEOPOTEN|SURFZ0\.FOIS\.G")


class Description(NamedTuple):
    standard_name: str
    units: str
    long_name: str
    over: str = ""
    """`sum` since the base time, `maximum` or `minimum` since the previous output, or nothing."""

    def attributes(self) -> dict[str, str]:
        return {key: text for key, text in self._asdict().items() if text and key != "over"}


class Level(NamedTuple):
    letter: str
    """S for a model level, P for pressure in Pa, H for height in metres."""

    value: int
    quantity: str

    @property
    def pattern(self) -> str:
        """The name with its digits spelled `n`, as in SnnnTEMPERATURE."""
        return self.letter + "n" * (3 if self.letter == "S" else 5) + self.quantity


@cache
def field_table() -> dict[str, Description]:
    """The CF meaning of each known field, by its name less any level. Add to it as you like."""
    import csv

    with Path(__file__).with_name("fields.csv").open(encoding="utf-8", newline="") as file:
        return {row.pop("name"): Description(**row) for row in csv.DictReader(file)}


def describe(name: str) -> Description | None:
    level, table = level_of(name), field_table()
    return table.get(name) or (table.get(level.quantity) if level else None)


def level_of(name: str) -> Level | None:
    if not (match := _ON_LEVEL.fullmatch(name)):
        return None
    letter, digits, quantity = filter(None, match.groups())
    # 1000 hPa does not fit in five digits.
    return Level(letter, int(digits) or (100_000 if letter == "P" else 0), quantity)


def looks_like_a_field(name: str) -> bool:
    return _LIKE_A_FIELD.match(name) is not None


def unit_factors(name: str) -> tuple[float, float]:
    """GRIB's value over FA's, in editions 1 and 2, for messages that do not say."""
    if _PERCENT_IN_BOTH.fullmatch(name):
        return 100.0, 100.0
    if _PERCENT_IN_GRIB2.fullmatch(name):
        return 1.0, 100.0
    return 1.0, _PER_GRAVITY if _HEIGHT_IN_GRIB2.fullmatch(name) else 1.0

"""What the name of a SURFEX field says: its quantity, its layer and its patch."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from estran.fa.stacking import Place
from estran.fa.table import Description, field_table, numbered

_IN_FA = re.compile(r"SFX\.(.+)|X(\d{3})(\D.*)", re.ASCII)
_WITH_PATCH = re.compile(r"(.+)P(\d{1,2})", re.ASCII)
_LAST_NUMBER = re.compile(r"\d+(?=\D*$)", re.ASCII)

# The table has the spellings of version 8, whose names are shorter.
_RESPELLINGS = (
    (re.compile(r"^(.)SNOW_"), r"\1SN_"),
    (re.compile(r"(?<=SN_)ROOF"), "RF"),
    (re.compile(r"(?<=SN_)ROAD"), "RD"),
    (re.compile(r"^([TQ])_(?=ROOF|ROAD|WALL|CANYON)"), r"\1"),
)
_TILES = {"ISBA": "natural land", "SEA": "the sea", "WAT": "inland water", "TEB": "towns"}
_OF_TILE = re.compile(rf"(.+)_({'|'.join(_TILES)}|P|)")
_OF_CANOPY = re.compile(rf"({'|'.join(_TILES)})_(?:CAN|SBL)(_.\d+)")

# The dimension along which the number that ends a name counts.
_LAYERS = {
    "soil_layer": re.compile("TG|WGI?|DG|WSAT|WFC|WWILT|ROOTFRAC|T?SWI"),
    "snow_layer": re.compile(".{3}_VEG"),
    "roof_snow_layer": re.compile(".{3}_RF"),
    "road_snow_layer": re.compile(".{3}_RD"),
    "roof_layer": re.compile("TROOF"),
    "road_layer": re.compile("TROAD"),
    "wall_layer": re.compile("TWALL"),
    "canopy_level": re.compile("(SSO_)?CAN_."),
}


class Quantity(NamedTuple):
    stem: str
    """The name as the file spells it, less its layer and its patch."""

    description: Description
    numbers: dict[str, int]
    """By dimension."""

    def numbered_description(self) -> Description:
        places = (f"{dim.replace('_', ' ')} {number}" for dim, number in self.numbers.items())
        return self.description._replace(long_name=", ".join([self.description.long_name, *places]))


def in_fa(article: str) -> tuple[str, int | None] | None:
    """The SURFEX name in an FA article's, and its place along a second dimension."""
    if not (match := _IN_FA.fullmatch(article)):
        return None
    return (match[1], None) if match[1] else (match[3], int(match[2]))


def quantity_of(name: str, patch: int | None = None) -> Quantity | None:
    """What a known name holds. From version 8.1 a name may end with its patch."""
    found = _with_layer(name)
    if found is None and patch is None and (match := _WITH_PATCH.fullmatch(name)):
        found, patch = _with_layer(match[1]), int(match[2])
    if found is None or patch is None:
        return found
    return found._replace(numbers=found.numbers | {"patch": patch})


def _with_layer(name: str) -> Quantity | None:
    key, tile = _in_table(name)
    if known := field_table().get(key):
        return Quantity(name.rstrip("_"), _over(known, tile), {})
    if (found := numbered(key)) is None:
        return None
    stem, known, number = found
    for dim, stems in _LAYERS.items():
        if stems.fullmatch(stem.removeprefix("SFX.")):
            return Quantity(
                _LAST_NUMBER.sub("", name).rstrip("_"), _over(known, tile), {dim: number}
            )
    return Quantity(name, known._replace(long_name=f"{known.long_name} {number}"), {})


def _in_table(name: str) -> tuple[str, str]:
    """The table's spelling, and the tile to which the name confines that quantity."""
    if f"SFX.{name}" in field_table():
        return f"SFX.{name}", ""
    for old, new in _RESPELLINGS:
        name = old.sub(new, name) if old.search(name) else name  # `sub` is slow to start
    if match := _OF_CANOPY.fullmatch(name):
        return f"SFX.CAN{match[2]}", match[1]
    if match := _OF_TILE.fullmatch(name):
        return f"SFX.{match[1]}", match[2]
    return f"SFX.{name}", ""


def _over(known: Description, tile: str) -> Description:
    if tile not in _TILES:
        return known
    return known._replace(long_name=f"{known.long_name} over {_TILES[tile]}")


def places(fields: Iterable[tuple[str, str, int | None]], prefix: str = "") -> dict[str, Place]:
    """Where each article stacks, given its SURFEX name and its place along a second dimension.

    An unknown name only stacks if its numbers are those of the file's patches.
    """
    found: dict[str, Place] = {}
    unknown: dict[str, dict[int, str]] = defaultdict(dict)
    for article, name, patch in fields:
        if quantity := quantity_of(name, patch):
            if quantity.numbers:
                found[article] = Place(prefix + quantity.stem, quantity.numbers)
        elif patch is not None:
            unknown[name][patch] = article
        elif match := _WITH_PATCH.fullmatch(name):
            unknown[match[1].rstrip("_")][int(match[2])] = article
    patches = {place.numbers["patch"] for place in found.values() if "patch" in place.numbers}
    for stem, articles in unknown.items():
        if articles.keys() == patches:
            found |= {name: Place(prefix + stem, {"patch": n}) for n, name in articles.items()}
    return found

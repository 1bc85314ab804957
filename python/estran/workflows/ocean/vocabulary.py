"""The fields that a nesting uses, and what ocean products call them and their units."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from estran.errors import InputError

PASCALS_PER_METRE = 9806.0

POTENTIAL = "sea_water_potential_temperature"
IN_SITU = "sea_water_temperature"
CONSERVATIVE = "sea_water_conservative_temperature"


class Unit(NamedTuple):
    """Ours is `scale * theirs + offset`."""

    scale: float = 1.0
    offset: float = 0.0


class Role(NamedTuple):
    title: str
    standard_names: tuple[str, ...]
    names: tuple[str, ...]
    """For a variable without a standard name, and to choose among several that have one."""

    units: Mapping[str, Unit]
    """By a pattern for the unit's text, in lower case and without blanks or underscores."""

    best_estimate: str = ""
    """Its word in the file names of the 2008 best-estimate product."""

    is_flat: bool = False

    def unit(self, attrs: Mapping[Any, Any]) -> Unit:
        text = re.sub(r"[\s_]", "", str(attrs.get("units", ""))).lower()
        known = (unit for pattern, unit in self.units.items() if re.fullmatch(pattern, text))
        if (unit := next(known, None) if text else Unit()) is None:
            raise InputError(f"the {self.title} is in a unit that estran does not know")
        return unit


PASCAL = Unit(1 / PASCALS_PER_METRE)
_METRE = r"(m|met(er|re)s?)"
_PER_SECOND = r"((/|per)s(ec(ond)?)?|[.*]?s(ec(ond)?)?(\^|\*\*)?-1)"
LENGTHS = {_METRE: Unit(), f"c(enti)?{_METRE}": Unit(0.01), f"k(ilo)?{_METRE}": Unit(1000)}
_SPEEDS = {length + _PER_SECOND: unit for length, unit in LENGTHS.items()}
_DEGREES = r"(°|deg(rees?)?\.?)?"
_TEMPERATURES = {
    f"{_DEGREES}(c|cel[sc]ius|centigrade)": Unit(),
    f"{_DEGREES}(k|kelvins?)": Unit(offset=-273.15),
}


def _velocities(axis: str, way: str) -> dict[str, Role]:
    velocity = f"{way}ward_sea_water_velocity"
    names = (axis, f"water_{axis}", f"{axis}_velocity", f"{axis}o")
    roles = {axis: Role(f"{way}ward velocity", (velocity,), names, _SPEEDS)}
    for part, word in (("baroclinic", "vel"), ("barotropic", "baro")):
        roles[f"{axis}_{part}"] = Role(
            f"{part} {way}ward velocity",
            (f"{part}_{velocity}",),
            (f"{axis}_{part}", f"{axis}_{part}_velocity"),
            _SPEEDS,
            best_estimate=axis + word,
            is_flat=part == "barotropic",
        )
    return roles


ROLES = {
    "temperature": Role(
        "temperature",
        (POTENTIAL, IN_SITU, CONSERVATIVE),
        ("temperature", "pot_temp", "layer_temperature", "thetao", "water_temp", "temp"),
        _TEMPERATURES,
        best_estimate="temp",
    ),
    "salinity": Role(
        "salinity",
        ("sea_water_salinity", "sea_water_practical_salinity"),
        ("salinity", "layer_salinity", "so", "salt"),
        {r"kg(/kg|kg-1)": Unit(1000), r".*": Unit()},
        best_estimate="salt",
    ),
    "thickness": Role(
        "layer thickness",
        ("cell_thickness", "ocean_layer_thickness"),
        ("thickness", "layer_thickness", "lthk", "thknss"),
        {**LENGTHS, r"pa(scals?)?": PASCAL, r".*": Unit()},
        best_estimate="lthk",
    ),
    "ssh": Role(
        "sea level",
        (
            "sea_surface_height_above_geoid",
            "sea_surface_elevation",
            "sea_surface_height",
            "sea_surface_height_above_mean_sea_level",
            "sea_surface_height_above_sea_level",
            "sea_surface_height_above_geopotential_datum",
        ),
        ("ssh", "surf_el", "zos"),
        LENGTHS,
        best_estimate="ssh",
        is_flat=True,
    ),
    **_velocities("u", "east"),
    **_velocities("v", "north"),
    # Any field at all, which is nested as it is.
    "data": Role("data", (), (), {r".*": Unit()}),
}

PROFILES = ("temperature", "salinity", "u", "v")
"""What a nesting gives on sigma levels."""

"""The parts that fields play, and what products call them."""

from __future__ import annotations

from typing import NamedTuple

from estran.cf import units

POTENTIAL = "sea_water_potential_temperature"
IN_SITU = "sea_water_temperature"
CONSERVATIVE = "sea_water_conservative_temperature"

ABSOLUTE_SALINITIES = ("sea_water_absolute_salinity", "sea_water_reference_salinity")
GRAMS_PER_PSU = 35.16504 / 35
"""In a kilogram of standard sea water. Real water has up to 0.03 g/kg more."""


class Role(NamedTuple):
    title: str
    standard_names: tuple[str, ...]
    names: tuple[str, ...]
    """For a variable without a standard name, and to choose among several that have one."""

    units: units.Units
    is_flat: bool = False

    along_grid: tuple[str, ...] = ()
    """The standard names of a component that must be turned to play this role."""

    height: float | None = None
    """Metres above the ground, for a field of the air."""


def _current(axis: str, way: str, direction: str) -> dict[str, Role]:
    name = f"{way}ward_sea_water_velocity"
    along = (f"sea_water_{direction}_velocity", f"{direction}_sea_water_velocity")
    usual = (axis, f"water_{axis}", f"{axis}_velocity", f"{axis}o")
    roles = {axis: Role(f"{way}ward velocity", (name,), usual, units.SPEEDS, along_grid=along)}
    for part in ("baroclinic", "barotropic"):
        roles[f"{axis}_{part}"] = Role(
            f"{part} {way}ward velocity",
            (f"{part}_{name}",),
            (f"{axis}_{part}", f"{axis}_{part}_velocity"),
            units.SPEEDS,
            is_flat=part == "barotropic",
        )
    return roles


def _wind(axis: str, way: str, direction: str) -> Role:
    usual = (f"{axis}10", f"{axis}10m", f"10{axis}", f"{axis}grd10m", f"{axis}grd_10maboveground")
    along = (f"{direction}_wind", f"grid_{way}ward_wind")
    return Role(
        f"{way}ward wind at 10 m", (f"{way}ward_wind",), usual, units.SPEEDS, True, along, 10
    )


OCEAN = {
    "temperature": Role(
        "temperature",
        (POTENTIAL, IN_SITU, CONSERVATIVE),
        ("temperature", "pot_temp", "layer_temperature", "thetao", "water_temp", "temp", "t_an"),
        units.CELSIUS,
    ),
    "salinity": Role(
        "salinity",
        ("sea_water_salinity", "sea_water_practical_salinity", *ABSOLUTE_SALINITIES),
        ("salinity", "layer_salinity", "so", "salt", "s_an"),
        units.SALINITIES,
    ),
    "thickness": Role(
        "layer thickness",
        ("cell_thickness", "ocean_layer_thickness"),
        ("thickness", "layer_thickness", "lthk", "thknss"),
        units.THICKNESSES,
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
        units.LENGTHS,
        is_flat=True,
    ),
    **_current("u", "east", "x"),
    **_current("v", "north", "y"),
}

WEATHER = {
    "u10": _wind("u", "east", "x"),
    "v10": _wind("v", "north", "y"),
    "msl": Role(
        "sea-level pressure",
        ("air_pressure_at_mean_sea_level", "air_pressure_at_sea_level"),
        ("msl", "mslp", "slp", "prmsl", "prmslmsl", "prmsl_meansealevel"),
        units.HECTOPASCALS,
        is_flat=True,
        height=0,
    ),
}


def _air(title: str, standard_name: str, table: units.Units, *names: str) -> Role:
    return Role(f"{title} at 2 m", (standard_name,), names, table, is_flat=True, height=2)


AIR = {
    "t2m": _air(
        "air temperature",
        "air_temperature",
        units.KELVIN,
        "t2m",
        "2t",
        "t2",
        "tas",
        "tmp2m",
        "tmp_2maboveground",
        "stmp",
    ),
    "q2m": _air(
        "specific humidity",
        "specific_humidity",
        units.FRACTIONS,
        "q2m",
        "sh2",
        "2sh",
        "huss",
        "spfh2m",
        "spfh_2maboveground",
        "spfh",
    ),
    "d2m": _air(
        "dew point",
        "dew_point_temperature",
        units.KELVIN,
        "d2m",
        "2d",
        "dpt2m",
        "dpt_2maboveground",
    ),
    "rh2m": _air(
        "relative humidity",
        "relative_humidity",
        units.FRACTIONS,
        "rh2m",
        "r2",
        "2r",
        "hurs",
        "rh_2maboveground",
    ),
}
"""What some models take beside the weather, if the source has it. One humidity is enough."""


def _radiation(band: str, names: tuple[str, ...]) -> dict[str, Role]:
    title, flux = f"net {band} radiation", f"surface_net_downward_{band}_flux"
    summed = Role(f"sum of {title}", (f"integral_wrt_time_of_{flux}",), (), units.ENERGIES, True)
    return {band: Role(title, (flux,), names, units.POWERS, True, height=0), f"{band}_sum": summed}


FLUXES = {
    "precipitation": Role(
        "rate of precipitation",
        ("precipitation_flux", "lwe_precipitation_rate", "rainfall_flux"),
        ("prate", "mtpr", "avg_tprate"),
        units.RAIN_RATES,
        is_flat=True,
        height=0,
    ),
    "precipitation_sum": Role(
        "sum of precipitation",
        ("precipitation_amount", "rainfall_amount"),
        (),
        units.RAINFALLS,
        True,
    ),
    **_radiation("shortwave", ("msnswrf", "avg_snswrf")),
    **_radiation("longwave", ("msnlwrf", "avg_snlwrf")),
}
"""What forcing for an ocean model takes if it is there. A sum runs from its forecast's start."""

ROLES = OCEAN | WEATHER | AIR | FLUXES | {"data": Role("data", (), (), units.ANY)}
"""`data` is any field at all, which is carried as it is."""

VECTORS = {role: pair for pair in (("u", "v"), ("u10", "v10")) for role in pair}
"""The two components, by either."""

PROFILES = ("temperature", "salinity", "u", "v")
"""What a nesting gives on levels."""

LAND_MASKS = "land_binary_mask|land_area_fraction"
"""A pattern for the standard names of what is 1 on land."""

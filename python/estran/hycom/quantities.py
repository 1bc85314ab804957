"""What the records hold: names, MKS units and CF standard names. Other records pass through."""

from typing import NamedTuple

ONEM = 9806.0
"""Pascals in one metre of water."""

GRAVITY = 9.806


class Quantity(NamedTuple):
    variable: str
    long_name: str
    units: str | None = None
    standard_name: str | None = None
    divisor: float = 1.0
    """Turns the stored value into `units`."""

    def attributes(self) -> dict[str, str]:
        names = ("long_name", "units", "standard_name")
        return {name: value for name in names if (value := getattr(self, name))}


_TEMPERATURE = Quantity(
    "temperature", "potential temperature", "degC", "sea_water_potential_temperature"
)
_SALINITY = Quantity("salinity", "salinity", "1e-3", "sea_water_salinity")
_THICKNESS = Quantity("thickness", "layer thickness", "m", "cell_thickness", ONEM)
_DENSITY = Quantity("density", "potential density minus 1000", "kg m-3")
_U = Quantity("u_native", "velocity along x as stored, on west faces", "m s-1")
_V = Quantity("v_native", "velocity along y as stored, on south faces", "m s-1")
_U_BAROTROPIC = Quantity("u_barotropic_native", "barotropic velocity on west faces", "m s-1")
_V_BAROTROPIC = Quantity("v_barotropic_native", "barotropic velocity on south faces", "m s-1")

DEPTH_ATTRIBUTES = {"standard_name": "depth", "units": "m", "positive": "down", "axis": "Z"}
LONGITUDE = Quantity("lon", "longitude", "degrees_east", "longitude")
LATITUDE = Quantity("lat", "latitude", "degrees_north", "latitude")
BATHYMETRY = Quantity("bathymetry", "depth of the sea floor", "m", "sea_floor_depth_below_geoid")

LAYERED = {
    "u-vel.": _U,
    "v-vel.": _V,
    "thknss": _THICKNESS,
    "temp": _TEMPERATURE,
    "salin": _SALINITY,
    "density": _DENSITY,
    "k.e.": Quantity("kinetic_energy", "kinetic energy per unit mass", "m2 s-2"),
    "mnthknss": Quantity("mnthknss", "mean layer thickness", "m", None, ONEM),
    "viscty": Quantity("viscosity", "vertical viscosity", "m2 s-1"),
    "t-diff": Quantity("temperature_diffusivity", "vertical diffusivity of heat", "m2 s-1"),
    "s-diff": Quantity("salinity_diffusivity", "vertical diffusivity of salt", "m2 s-1"),
    "tracer": Quantity("tracer", "tracer"),
}

DENSITY_ANOMALIES = {"density", "thmix", "th3d"}
"""Stored without `thbase`."""

_ARCHIVE = LAYERED | {
    "montg1": Quantity("montg1", "surface Montgomery potential over g", "m", None, GRAVITY),
    "srfhgt": Quantity("ssh", "sea surface height", "m", "sea_surface_height_above_geoid", GRAVITY),
    "steric": Quantity("steric", "steric sea surface height", "m", None, GRAVITY),
    "oneta": Quantity("oneta", "column thickness over its thickness at rest", "1"),
    "surflx": Quantity("surflx", "heat flux", "W m-2", "surface_downward_heat_flux_in_sea_water"),
    "wtrflx": Quantity("wtrflx", "water flux into the ocean", "kg m-2 s-1"),
    "salflx": Quantity("salflx", "salt flux into the ocean", "1e-3 kg m-2 s-1"),
    "bl_dpth": Quantity("bl_dpth", "boundary layer thickness", "m", None, ONEM),
    "mix_dpth": Quantity("mix_dpth", "mixed layer", "m", "ocean_mixed_layer_thickness", ONEM),
    "tmix": Quantity("tmix", "mixed layer potential temperature", "degC"),
    "smix": Quantity("smix", "mixed layer salinity", "1e-3"),
    "thmix": Quantity("thmix", "mixed layer potential density minus 1000", "kg m-3"),
    "umix": Quantity("umix", "mixed layer velocity along x as stored, on west faces", "m s-1"),
    "vmix": Quantity("vmix", "mixed layer velocity along y as stored, on south faces", "m s-1"),
    "kemix": Quantity("kemix", "mixed layer kinetic energy per unit mass", "m2 s-2"),
    "u_btrop": _U_BAROTROPIC,
    "v_btrop": _V_BAROTROPIC,
    "kebtrop": Quantity("kebtrop", "barotropic kinetic energy per unit mass", "m2 s-2"),
    "covice": Quantity("covice", "ice cover", "1", "sea_ice_area_fraction"),
    "thkice": Quantity("thkice", "ice thickness", "m", "sea_ice_thickness"),
    "temice": Quantity("temice", "ice temperature", "degC", "sea_ice_surface_temperature"),
}

_RESTART = {
    "u": _U,
    "v": _V,
    "dp": _THICKNESS,
    "temp": _TEMPERATURE,
    "saln": _SALINITY,
    "th3d": _DENSITY,
    "ubavg": _U_BAROTROPIC,
    "vbavg": _V_BAROTROPIC,
    "pbavg": Quantity("pbavg", "barotropic pressure", "Pa"),
    "pbot": Quantity("pbot", "bottom pressure at rest", "Pa"),
    "psikk": Quantity("psikk", "Montgomery potential of the bottom layer", "m2 s-2"),
    "thkk": Quantity("thkk", "density of the bottom layer minus thbase", "kg m-3"),
    "dpmixl": Quantity("dpmixl", "mixed layer thickness", "m", None, ONEM),
}


def _grid() -> dict[str, Quantity]:
    quantities = [
        Quantity("pang", "angle from east to the x axis, anticlockwise", "radian"),
        Quantity("cori", "Coriolis parameter at q points", "s-1"),
        Quantity("pasp", "aspect ratio of a cell", "1"),
    ]
    for point in "pquv":
        at = f"of {point} points"
        quantities += [
            Quantity(f"{point}lon", f"longitude {at}", "degree"),
            Quantity(f"{point}lat", f"latitude {at}", "degree"),
        ]
        for axis in "xy":
            spellings = f"{point}sc{axis}", f"sc{point}{axis}"
            quantities += [Quantity(name, f"spacing along {axis} {at}", "m") for name in spellings]
    return {quantity.variable: quantity for quantity in quantities}


_FORCING = {
    **dict.fromkeys(("tauewd", "tau_ewd"), ("wind stress along x", "Pa")),
    **dict.fromkeys(("taunwd", "tau_nwd"), ("wind stress along y", "Pa")),
    **dict.fromkeys(("wndewd", "wnd_ewd"), ("10 m wind along x", "m s-1")),
    **dict.fromkeys(("wndnwd", "wnd_nwd"), ("10 m wind along y", "m s-1")),
    **dict.fromkeys(("wndspd", "wnd_spd"), ("10 m wind speed", "m s-1")),
    "airtmp": ("air temperature", "degC"),
    "surtmp": ("surface temperature", "degC"),
    "vapmix": ("water vapour mixing ratio", "kg kg-1"),
    "radflx": ("net radiation into the ocean", "W m-2"),
    "shwflx": ("net shortwave radiation into the ocean", "W m-2"),
    "precip": ("precipitation", "m s-1"),
    "rivers": ("river inflow", "m s-1"),
    "chl": ("chlorophyll", "mg m-3"),
    "rmu": ("relaxation rate", "s-1"),
    "tem": ("potential temperature", "degC"),
    "sal": ("salinity", "1e-3"),
}

QUANTITIES: dict[str, dict[str, Quantity]] = {
    "archive": _ARCHIVE,
    "restart": _RESTART,
    "grid": _grid(),
    "depth": {"depth": BATHYMETRY},
    "forcing": {name: Quantity(name, *meaning) for name, meaning in _FORCING.items()}
    | {"int": Quantity("int", "depth of the top of the layer", "m", None, ONEM)},
}
"""By the kind of file, then by the name of the record."""

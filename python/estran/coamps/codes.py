"""The variable (`vty`) and instrument (`ity`) codes of NAVDAS, which writes innovation files."""

from typing import NamedTuple


class Variable(NamedTuple):
    label: str
    units: str
    """Empty where NAVDAS does not say."""


VARIABLES = {
    1: Variable("geopotential height", "m"),
    2: Variable("temperature", "K"),
    3: Variable("u wind", "m s-1"),
    4: Variable("v wind", "m s-1"),
    5: Variable("pseudo-relative humidity", "%"),
    6: Variable("ozone", ""),
    7: Variable("wind direction", "degree"),
    8: Variable("wind speed", "m s-1"),
    9: Variable("thickness", "m"),
    10: Variable("sea-level pressure", "hPa"),
    11: Variable("station pressure", "hPa"),
    12: Variable("dew-point depression", "K"),
    13: Variable("brightness temperature", "K"),
    14: Variable("total precipitable water", ""),
    15: Variable("specific humidity", "kg kg-1"),
    22: Variable("potential temperature", "K"),
    23: Variable("log of humidity", ""),
}

# The labels are NAVDAS's own, so that they match its diagnostics.
_CONVENTIONAL = {
    1: "sfc land", 2: "sfc metar", 10: "sfc ship", 20: "milacr", 21: "milacr_asd", 22: "milacr_ded",
    23: "milacr_lvl", 25: "man-airep", 26: "man-Yairep", 30: "airep", 31: "airep_asd",
    32: "airep_ded", 33: "airep_lvl", 34: "rec-airep", 35: "amdar", 36: "amdar_asd",
    37: "amdar_ded", 38: "amdar_lvl", 40: "acars", 41: "acars_asd", 42: "acars_ded",
    43: "acars_lvl", 45: "mdcrs", 46: "mdcrs_asd", 47: "mdcrs_ded", 48: "mdcrs_lvl",
    90: "Aus synth", 101: "raob", 110: "pibal", 121: "milacr_asc", 122: "milacr_des",
    131: "airep_asc", 132: "airep_des", 136: "amdar_asc", 137: "amdar_des", 141: "acars_asc",
    142: "acars_des", 146: "mdcrs_asc", 147: "mdcrs_des", 190: "TC synth", 191: "TC synth1",
    192: "TC synth2", 195: "analytic",
}  # fmt: skip
_SATELLITE = {
    50: "cld wnds1", 51: "cld wnds2", 52: "METEO-5C", 53: "METEO-5A", 54: "METEO-7A", 55: "GOES-W",
    56: "GOES-E", 57: "GMSAFW", 58: "GMSC", 59: "METEO-7C", 60: "ssmi ff1", 61: "ssmi ff2",
    63: "METEO-5B", 64: "GOES-10", 65: "GOES-11", 66: "GOES-12", 67: "G12-RS", 68: "GMSX",
    70: "scat winds", 71: "qscat wind", 72: "WSat wind", 73: "ascat wind", 80: "terra wind",
    81: "aqua wind", 82: "n15 wind", 83: "n16 wind", 84: "n17 wind", 85: "n18 wind",
    86: "metop wind", 87: "n19 wind", 120: "tovs T", 125: "ssmi prh", 126: "WSat prh",
    170: "amsub qprf", 180: "gps T", 181: "hirs3 bT", 183: "amsub bT", 184: "mhs bT",
    185: "ssmis bT", 187: "aqua bT", 188: "iasi bT", 189: "iasi PC", 210: "atovs bT",
    220: "rtovs bT", 230: "ssmt1 bT", 240: "ssmt2 bT", 250: "ssmi TPPW", 251: "WSat TPPW",
}  # fmt: skip

INSTRUMENTS = dict(sorted((_CONVENTIONAL | _SATELLITE).items()))
SATELLITE_INSTRUMENTS = frozenset(_SATELLITE)

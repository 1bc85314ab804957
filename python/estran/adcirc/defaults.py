"""The values of fort.15 that nothing else decides: a cautious start, not a calibration."""

from __future__ import annotations

from estran._io.options import Usual
from estran.adcirc.clock import DAY, run_days
from estran.adcirc.control import Setting
from estran.adcirc.control_order import NETCDF_LINES, OUTPUTS

TIME_STEP, DRY_DEPTH = Usual(1.0), Usual(0.05)

_HALF_HOUR = 1800
_LAST_DAY = 99.0
"""Of output. ADCIRC cuts it to the run's, but first counts its steps in 32 bits."""

_WRITTEN = ("NOUTGE", "NOUTGV", "NOUTGW", "I3DGD", "I3DGV")

_NUMBERS = {
    "NFOVER NABOUT": (1, 1),
    "IHOT ICS IM": (0, 2, 0),
    "NOLIBF NOLIFA NOLICA NOLICAT": (1, 2, 1, 1),
    "NWP NCOR NTIP NWS NRAMP": (0, 1, 0, 0, 0),
    "G TAU0 STATIM REFTIM RNDAY DRAMP": (9.81, 0.005, 0, 0, 1, 1),
    "A00 B00 C00": (0.35, 0.3, 0.35),
    "NODEDRYMIN NODEWETMIN VELMIN": (0, 0, 0.02),
    "CF ESLM CORI": (0.0025, 5.0, 0),
    "NTIF NBFR ANGINN": (0, 0, 90),
    "NSTAE NSTAV NSTAM NSTA3DD NSTA3DV NSTA3DT": (0,) * 6,
    "NFREQ THAS THAF NHAINC FMV NHASE NHASV NHAGE NHAGV NHSTAR NHSINC": (0,) * 11,
    "ITITER ISLDIA CONVCR ITMAX": (1, 0, 1e-10, 50),
    "ISLIP KP Z0S Z0B": (2, 0.0025, 0.01, 0.01),
    # Friction and mixing are implicit: at 0.5 a gale over drying flats blows the run up.
    "ALP1 ALP2 ALP3 ALP4": (0.5, 1, 1, 1),
    "IEVC EVMIN EVCON": (1, 0.001, 0.01),
    "SPONGEDIST NLSD NVSD NLTD NVTD": (0, 5.0, 1e-4, 5.0, 1e-4),
    **{f"{switch} {names}": (switch in _WRITTEN, 0, 0, 0) for switch, names in OUTPUTS.items()},
}
DEFAULTS: dict[str, Setting] = {
    **{k: v for names, row in _NUMBERS.items() for k, v in zip(names.split(), row, strict=True)},
    **dict.fromkeys(NETCDF_LINES[:-1], "none"),
}


def output_schedule(time_step: float, seconds: float | None, is_hot: bool) -> dict[str, Setting]:
    """A record every half hour, or six in a run too short for that."""
    seconds = seconds or DAY
    every = max(round(min(_HALF_HOUR, seconds / 6) / time_step), 1)
    # From day 0, a hot start's records would fall a step after round times, and miss the end.
    row = run_days(every, time_step) * is_hot, max(_LAST_DAY, seconds // DAY + 1), every
    lines = (zip(OUTPUTS[switch].split(), row, strict=True) for switch in _WRITTEN)
    return {"NSCREEN": every} | {name: value for line in lines for name, value in line}

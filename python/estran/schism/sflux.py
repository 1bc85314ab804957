"""Writes the weather files of the folder sflux/."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estran._io.netcdf_output import new_netcdf
from estran._io.output import Outputs
from estran.cf.times import hours
from estran.errors import InputError

FIELDS = {"uwind": "m/s", "vwind": "m/s", "prmsl": "Pa", "stmp": "K", "spfh": "1"}

_MOST_TIMES, _MOST_TIMES_IN_A_FILE = 100_000, 1000
_SHORTEST_STEP, _LONGEST_STEP = timedelta(seconds=87), timedelta(hours=120)
_LONGEST_FILE = timedelta(days=10)
"""Single precision then keeps its times to a tenth of a second."""


def write_sflux(
    outputs: Outputs,
    folder: Path,
    lon: NDArray[Any],
    lat: NDArray[Any],
    times: Sequence[datetime],
    records: Iterable[Sequence[NDArray[Any]]],
) -> list[Path]:
    """`lon` and `lat` are 2-D, and each record has `FIELDS` in order. Gives the files."""
    _check(times)
    files, runs, records = [], list(_runs(times)), iter(records)
    for stale in filter(Path.exists, _names(folder, len(runs) + 1)):
        cause = "SCHISM would read this older file after the new ones; remove it and those after it"
        raise InputError(cause, file=stale)
    for number, run in enumerate(runs, 1):
        names = _names(folder, number)
        first, *twins = map(outputs.stage, {name.resolve(): name for name in names}.values())
        with new_netcdf(first) as file:
            _define(file, lon, lat, run, is_first=number == 1, is_last=number == len(runs))
            for row, fields in zip(range(len(run)), records, strict=False):
                for name, values in zip(FIELDS, fields, strict=True):
                    file[name][row] = values
        for twin in twins:
            try:
                os.link(first, twin)
            except OSError:
                shutil.copyfile(first, twin)
        files += names
    if not (settings := folder / "sflux_inputs.txt").exists():
        outputs.stage(settings).write_text("&sflux_inputs\n/\n")
        files.append(settings)
    return files


def _names(folder: Path, number: int) -> list[Path]:
    """From SCHISM 5.14 on, and before. Each version sees only its own."""
    return list(dict.fromkeys(folder / f"sflux_air_1.{number:{pad}}.nc" for pad in ("d", "04d")))


def _check(times: Sequence[datetime]) -> None:
    if len(times) > _MOST_TIMES:
        raise InputError(f"SCHISM takes at most {_MOST_TIMES:,} times; give a longer `interval`")
    for earlier, later in pairwise(times):
        if not _SHORTEST_STEP <= later - earlier < _LONGEST_STEP:
            cause = (
                f"SCHISM needs times from 87 s to under 120 h apart, not {hours(later - earlier)}"
            )
            raise InputError(f"{cause}; give an `interval`")


def _runs(times: Sequence[datetime]) -> Iterator[Sequence[datetime]]:
    first = 0
    for number, time in enumerate(times):
        if number - first == _MOST_TIMES_IN_A_FILE or time - times[first] > _LONGEST_FILE:
            yield times[first:number]
            first = number
    yield times[first:]


def _define(
    file: Any,
    lon: NDArray[Any],
    lat: NDArray[Any],
    times: Sequence[datetime],
    is_first: bool,
    is_last: bool,
) -> None:
    plane = "ny_grid", "nx_grid"
    for dim, size in zip(("time", *plane), (None, *lon.shape), strict=True):
        file.createDimension(dim, size)
    base = times[0].replace(hour=0, minute=0, second=0)
    exact = np.array([(time - base) / timedelta(days=1) for time in times])
    days = exact.astype(np.float32)
    # Rounding may not cost the run its start or its end.
    if is_first and days[0] > exact[0]:
        days[0] = np.nextafter(days[0], np.float32(-np.inf))
    if is_last and days[-1] < exact[-1]:
        days[-1] = np.nextafter(days[-1], np.float32(np.inf))
    time = file.createVariable("time", "f4", ("time",))
    time.units = f"days since {base.date()}"
    time.base_date = np.array([base.year, base.month, base.day, 0], np.int32)
    time[:] = days
    for name, values, units in (("lon", lon, "degrees_east"), ("lat", lat, "degrees_north")):
        file.createVariable(name, "f4", plane).units = units
        file[name][:] = values
    for name, units in FIELDS.items():
        file.createVariable(name, "f4", ("time", *plane), chunksizes=(1, *lon.shape)).units = units
        file[name].set_var_chunk_cache(0)

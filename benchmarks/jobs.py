"""Whole commands, from the start of Python to the finished file, against EPyGrAM's."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import fa
from benchmarks.harness import Case

STATIONS = 200
STEP, BOX = "0.03125", ("-8", "12", "39", "54")
"""In degrees. The box lies within the file's grid."""

_BIN = Path(sys.executable).parent
_EPYGRAM = (sys.executable, Path(__file__).resolve().with_name("epygram_jobs.py"))


def write_stations(path: Path, count: int, box: Sequence[Any] = BOX) -> None:
    west, east, south, north = map(float, box)
    places = np.random.default_rng(2).uniform((west, south), (east, north), (count, 2))
    rows = (f"s{number},{lon},{lat}\n" for number, (lon, lat) in enumerate(places))
    path.write_text("name,lon,lat\n" + "".join(rows))


def _prepare(data: Path) -> None:
    fa.prepare("legacy", data)
    write_stations(data / "stations.csv", STATIONS)


def _command(words: Sequence[Any], output: str, data: Path) -> Callable[[], Path]:
    def work() -> Path:
        (data / output).unlink(missing_ok=True)
        done = subprocess.run(words, cwd=data, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return data / output

    return work


def _ours(command: str, output: str, *options: str) -> Any:
    words = (_BIN / "estran", command, "legacy.fa", "-o", output, *options)
    return partial(_command, words, output)


def _epy_convert(format: str) -> Any:
    words = (_BIN / "epy_convert", "legacy.fa", "-o", format)
    return partial(_command, words, f"legacy.fa.{format}")


def _epygram(job: str, *arguments: str) -> Any:
    return partial(_command, (*_EPYGRAM, job, "legacy.fa", "peer.npy", *arguments), "peer.npy")


def _temperature(path: Path) -> Any:
    import netCDF4

    with netCDF4.Dataset(path) as file:
        return file["S_TEMPERATURE"][:].filled(np.nan).squeeze()


def _same_netcdf(steps: float, ours: Path, theirs: Path) -> None:
    """To within so many steps of the packing."""
    import netCDF4

    with netCDF4.Dataset(theirs) as file:
        for level, plane in enumerate(_temperature(ours), 1):
            other = file[f"S{level:03}TEMPERATURE"][:].squeeze()
            assert abs(plane - other).max() <= steps * np.ptp(other) / 65535 + 1e-10


def _rounded_netcdf(ours: Path, theirs: Path) -> None:
    _same_netcdf(0.25, ours, theirs)
    assert ours.stat().st_size <= 1.3 * ours.with_name("legacy.fa").stat().st_size


def _same_grib(ours: Path, theirs: Path) -> None:
    """To within a step of EPyGrAM's packing, which has 16 bits."""
    import eccodes

    def decoded(path: Path) -> Any:
        with path.open("rb") as file:
            for handle in iter(partial(eccodes.codes_grib_new_from_file, file), None):
                rows, is_from_south = (
                    eccodes.codes_get(handle, k) for k in ("Ny", "jScansPositively")
                )
                yield eccodes.codes_get_values(handle).reshape(rows, -1)[
                    :: 1 if is_from_south else -1
                ]
                eccodes.codes_release(handle)

    for own, other in zip(decoded(ours), decoded(theirs), strict=True):
        assert abs(own - other).max() <= np.ptp(own) / 2**15


def _same_stations(ours: Path, theirs: Path) -> None:
    np.testing.assert_allclose(_temperature(ours), np.load(theirs), rtol=0, atol=1e-3)


def _similar_grids(ours: Path, theirs: Path) -> None:
    """We interpolate, and the peer takes the nearest point: they differ by less than neighbours."""
    own = _temperature(ours)
    assert np.std(own - np.load(theirs)) < np.std(np.diff(own)) / 2


def _case(work: str, peer: str, target: float, *sides_and_check: Any) -> Case:
    return Case(work, peer, target, _prepare, *sides_and_check, repeats=3)


_TO_NETCDF = _epy_convert("nc")
CASES = [
    _case(
        "20 FA fields to compressed netCDF",
        "`epy_convert -o nc`",
        6,
        _ours("convert", "out.nc"),
        _TO_NETCDF,
        partial(_same_netcdf, 0),
    ),
    _case(
        "the same with `--round`",
        "`epy_convert -o nc`",
        10,
        _ours("convert", "out.nc", "--round"),
        _TO_NETCDF,
        _rounded_netcdf,
    ),
    _case(
        "the same to GRIB2",
        "`epy_convert -o grb`",
        20,
        _ours("convert", "out.grib2"),
        _epy_convert("grb"),
        _same_grib,
    ),
    _case(
        f"the same at {STATIONS} stations",
        "EPyGrAM's `getvalue_ll`",
        20,
        _ours("points", "out.nc", "--at", "stations.csv"),
        _epygram("stations", "stations.csv"),
        _same_stations,
    ),
    _case(
        "the same onto a longitude-latitude grid",
        "EPyGrAM's resampling",
        10,
        _ours("convert", "out.nc", "--lonlat", STEP, "--box", *BOX),
        _epygram("lonlat", STEP, *BOX),
        _similar_grids,
    ),
]

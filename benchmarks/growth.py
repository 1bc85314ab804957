"""Measures the main paths at their usual size and at ten times that."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import xarray as xr

import estran
from benchmarks import fa
from benchmarks.adcirc import write_mesh
from benchmarks.harness import peak_bytes
from benchmarks.jobs import write_stations
from benchmarks.many_fields import write_fields
from estran.workflows.convert import convert
from estran.workflows.extract import write_points
from fixtures.reference import Lambert, isolated

FIXTURES = Path(__file__).parent.parent / "fixtures"


def write_fa(packing: str, spectral: bool, path: Path, points: int) -> None:
    columns, rows = {2_211_840: (1536, 1440), 22_118_400: (5120, 4320)}[points]
    frame = estran.fa.lambert_frame(columns - 11, rows - 11, 500, center=(2, 47))
    with estran.fa.create(path, frame=frame, base_time="2024-01-01") as writer:
        field = fa.synthetic(Lambert(columns, rows, 500, 2, 47))
        writer.write(fa.FIELD, field, packing, spectral=spectral)


def read_fa(path: Path) -> Any:
    return estran.fa.open(path).read(fa.FIELD)


def repack_fa(path: Path) -> None:
    with estran.fa.edit(path) as writer:
        writer.repack(fa.FIELD, "second_order")


def write_series(folder: Path, files: int) -> None:
    folder.mkdir()
    write_fa("simple", False, first := folder / "0.fa", 2_211_840)
    for hour in range(1, files):
        valid = np.datetime64("2024-01-01T00") + hour
        with estran.fa.create(folder / f"{hour}.fa", first, valid_time=valid) as writer:
            writer.copy(estran.fa.open(first), fa.FIELD)


def convert_series(output: str, folder: Path, **options: Any) -> None:
    convert(sorted(folder.glob("*.fa")), folder / output, **options)


def write_sampled(folder: Path, files: int, stations: int) -> None:
    write_series(folder, files)
    write_stations(folder / "stations.csv", stations, (-1, 5, 45, 49))


def write_many_stations(folder: Path, stations: int) -> None:
    write_sampled(folder, 3, stations)


def sample_series(folder: Path) -> None:
    write_points(sorted(folder.glob("*.fa")), folder / "stations.csv", folder / "points.nc")


def convert_fields(path: Path) -> None:
    convert(path, path.with_suffix(".nc"))


def write_forcing(path: Path, records: int) -> None:
    field = fa.synthetic(Lambert(525, 386, 1, 0, 0))
    with estran.hycom.create(path, kind="forcing", shape=field.shape) as writer:
        for day in range(records):
            writer.write("airtmp", field, time=40000 + day, span=1)


def load_forcing(path: Path) -> Any:
    return estran.hycom.open(path).to_xarray().load()


def write_log(path: Path, steps: int) -> None:
    """Progress at every step, and a warning at every hundredth."""
    start = (FIXTURES / "adcirc/fort.16").read_text().partition(" TIME STEP =      12")[0]
    step = " TIME STEP =      12     ITERATIONS =   10     TIME =  0.28800000E+05\n"
    with path.open("w") as file:
        file.write(start)
        file.writelines([step * 100 + "WARNING: wind: a snap is late\n"] * (steps // 100))


def write_innovations(path: Path, rows: int) -> None:
    sample = estran.coamps.read_innovations(FIXTURES / "coamps/innovations.txt")
    estran.coamps.write_innovations(path, sample.isel(obs=np.arange(rows) % sample.sizes["obs"]))


# The work, its usual size and unit, what writes its input, and what is measured.
PATHS: list[tuple[str, int, str, Callable[[Path, int], None], Callable[[Path], Any]]] = [
    ("read an FA field, simple", 2_211_840, "points", partial(write_fa, "simple", False), read_fa),
    ("read an FA field, CCSDS", 2_211_840, "points", partial(write_fa, "ccsds", False), read_fa),
    ("read an FA field, spectral", 2_211_840, "points", partial(write_fa, "simple", True), read_fa),
    ("repack an FA field", 2_211_840, "points", partial(write_fa, "simple", False), repack_fa),
    ("convert an FA series to netCDF", 3, "files", write_series, partial(convert_series, "x.nc")),
    ("the same, rounded", 3, "files", write_series, partial(convert_series, "x.nc", round=True)),
    ("the same to GRIB2", 3, "files", write_series, partial(convert_series, "x.grib2")),
    ("the same, regridded", 3, "files", write_series, partial(convert_series, "x.nc", lonlat=0.01)),
    ("the same at 200 stations", 3, "files", partial(write_sampled, stations=200), sample_series),
    ("three files at stations", 200, "stations", write_many_stations, sample_series),
    (
        "open small FA fields",
        4000,
        "fields",
        write_fields,
        partial(xr.open_dataset, engine="estran"),
    ),
    ("convert them to netCDF", 4000, "fields", write_fields, convert_fields),
    ("load a HYCOM pair", 200, "records", write_forcing, load_forcing),
    ("read a mesh", 1_000_000, "nodes", write_mesh, estran.adcirc.read_mesh),
    ("read a log", 1_500_000, "steps", write_log, estran.adcirc.read_log),
    ("read innovations", 100_000, "rows", write_innovations, estran.coamps.read_innovations),
]


def _measure(work: Callable[[Path], Any], path: Path) -> str:
    before, start = peak_bytes(), time.perf_counter()
    work(path)
    return f"{time.perf_counter() - start:.3f} s, {(peak_bytes() - before) / 1e6:,.0f} MB"


def main() -> None:
    print("| work | usual size | time, memory added | at ten times |\n|---|--:|--:|--:|")
    for title, usual, unit, write, work in PATHS:
        cells = []
        for size in (usual, 10 * usual):
            with TemporaryDirectory() as folder:
                write(path := Path(folder, "input"), size)
                cells.append(isolated(_measure, work, path))
        print(f"| {title} | {usual:,} {unit} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

"""A file of thousands of small fields, as SURFEX writes: the cost of each variable shows."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import fa
from benchmarks.harness import Case
from fixtures.reference import Lambert

FIELDS, SIDE = 4000, 120


def write_fields(path: Path, count: int) -> None:
    import estran.fa

    frame = estran.fa.lambert_frame(SIDE - 11, SIDE - 11, 2500, center=(2, 47))
    field = fa.synthetic(Lambert(SIDE, SIDE, 2500, 2, 47))
    with estran.fa.create(path, frame=frame, base_time="2024-01-01") as writer:
        for number in range(count):
            writer.write(f"SFX.V{number:05}X", field + number, "simple")


def _prepare(data: Path) -> None:
    if not (data / "many.fa").exists():
        write_fields(data / "many.fa", FIELDS)


def _opening(data: Path) -> Callable[[], Any]:
    import xarray as xr

    def work() -> list[Any]:
        variables = xr.open_dataset(data / "many.fa", engine="estran").variables
        return [name for name in variables if name.startswith("SFX_")]

    return work


def _decoding(data: Path) -> Callable[[], Any]:
    import estran

    def work() -> list[Any]:
        file = estran.open(data / "many.fa")
        for name in file:
            file.read(name)
        return list(file)

    return work


def _same_names(variables: list[str], fields: list[str]) -> None:
    assert variables == [name.replace(".", "_") for name in fields]


def _our_netcdf(data: Path) -> Callable[[], Any]:
    from estran.workflows.convert import convert

    def work() -> Path:
        convert([data / "many.fa"], data / "many.nc", overwrite=True)
        return data / "many.nc"

    return work


def _xarray_netcdf(data: Path) -> Callable[[], Any]:
    import xarray as xr

    def work() -> Path:
        dataset = xr.open_dataset(data / "many.fa", engine="estran")
        packing = {name: {"zlib": True, "complevel": 1} for name in dataset.data_vars}
        dataset.to_netcdf(data / "peer.nc", encoding=packing)
        return data / "peer.nc"

    return work


def _same_fields(ours: Path, theirs: Path) -> None:
    import netCDF4

    with netCDF4.Dataset(ours) as own, netCDF4.Dataset(theirs) as other:
        for name in (f"SFX_V{number:05}X" for number in range(FIELDS)):
            np.testing.assert_array_equal(own[name][:], other[name][:])


CASES = [
    Case(
        f"open {FIELDS:,} small fields in xarray",
        "our `read` of each",
        1,
        _prepare,
        _opening,
        _decoding,
        _same_names,
    ),
    Case(
        "the same to compressed netCDF",
        "xarray's `to_netcdf`",
        1,
        _prepare,
        _our_netcdf,
        _xarray_netcdf,
        _same_fields,
        repeats=3,
    ),
]

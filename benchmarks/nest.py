"""The nesting against SciPy, and the writing of fort.11 against numpy."""

from __future__ import annotations

import filecmp
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import Case

NODES, LEVELS = 100_000, 21
FORT11_NODES, FORT11_LEVELS = 1_000_000, 11
LON, LAT = np.linspace(-98, -66, 401), np.linspace(18, 38, 501)
DEPTHS = 5000 * np.linspace(0, 1, 40) ** 3


def _floor(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """A slope down from a winding coast, with land on the western quarter."""
    return 250 * (lon + 90 + 1.5 * np.sin(0.9 * lat))


def _ocean(has_land: bool) -> np.ndarray:
    depth, floor = DEPTHS[:, None, None], _floor(LON, LAT[:, None])
    values = 34 + np.sin(LON) * np.cos(LAT[:, None]) + np.exp(-depth / 700)
    return np.where((depth < floor) | (not has_land), values, np.nan).astype(np.float32)


def _nodes() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """In no order, which is the worst for the cache."""
    lon, lat = np.random.default_rng(0).uniform((-98, 18), (-66, 38), (NODES, 2)).T
    return lon, lat, np.clip(0.8 * _floor(lon, lat), 5, 4500)


def our_nesting(has_land: bool, _: Path) -> Callable[[], Any]:
    import xarray as xr

    from estran.adcirc import Mesh
    from estran.workflows.ocean import Nesting

    coords = {"time": np.datetime64("2020-01-01"), "depth": DEPTHS, "lat": LAT, "lon": LON}
    source = xr.Dataset({"salinity": (("depth", "lat", "lon"), _ocean(has_land))}, coords)
    mesh = Mesh(*_nodes())
    return lambda: Nesting(source, mesh, LEVELS).to_xarray()["salinity"].to_numpy()[0]


def scipy_nesting(has_land: bool, _: Path) -> Callable[[], Any]:
    from scipy.interpolate import RegularGridInterpolator, griddata

    ocean, (lon, lat, depth) = _ocean(has_land), _nodes()

    def work() -> Any:
        z = np.outer(depth, np.linspace(1, 0, LEVELS))
        points = np.stack(np.broadcast_arrays(z, lat[:, None], lon[:, None]), axis=-1)
        values = RegularGridInterpolator((DEPTHS, LAT, LON), ocean)(points)
        if not has_land:
            return values
        dry = np.isnan(values)
        values[dry] = griddata(points[~dry], values[~dry], points[dry], "nearest")
        return values, dry

    return work


def _agree_in_open_water(ours: np.ndarray, theirs: tuple[np.ndarray, np.ndarray]) -> None:
    """The two fill the dry quarter by different rules; elsewhere both are trilinear."""
    values, dry = theirs
    assert 0.24 < dry.mean() < 0.28
    assert np.isfinite(ours).all()
    np.testing.assert_allclose(ours[~dry], values[~dry], rtol=0, atol=1e-5)


def _fields() -> list[np.ndarray]:
    generator, shape = np.random.default_rng(1), (FORT11_NODES, FORT11_LEVELS)
    return [generator.uniform(*span, shape).astype(np.float32) for span in ((-1, 30), (20, 38))]


def our_fort11(data: Path) -> Callable[[], Any]:
    from estran.adcirc.initial_files import InitialDensity

    fields, path = _fields(), data / "fort.11.estran"

    def work() -> Path:
        path.unlink(missing_ok=True)
        with path.open("wb") as file:
            InitialDensity(file, ("title", "columns"), *fields[0].shape).write(0, fields)
        return path

    return work


def numpy_fort11(data: Path) -> Callable[[], Any]:
    fields, path = _fields(), data / "fort.11.numpy"

    def work() -> Path:
        path.unlink(missing_ok=True)
        columns = [*np.indices(fields[0].shape) + 1, *fields]
        table = np.column_stack([column.ravel() for column in columns])
        header = f"title\ncolumns\n{FORT11_LEVELS} {FORT11_NODES}"
        np.savetxt(path, table, "%d %d %.4f %.4f", header=header, comments="")
        return path

    return work


def _same_bytes(ours: Path, theirs: Path) -> None:
    assert filecmp.cmp(ours, theirs, shallow=False)
    ours.unlink()
    theirs.unlink()


def _no_files(_: Path) -> None:
    """Each side makes its own input, from the same seeds."""


CASES = [
    Case(
        "nest 100,000 nodes x 21 levels, a quarter dry, weights included",
        "SciPy",
        20,
        _no_files,
        partial(our_nesting, True),
        partial(scipy_nesting, True),
        _agree_in_open_water,
        repeats=5,
    ),
    Case(
        "the same nesting, all wet",
        "SciPy",
        15,
        _no_files,
        partial(our_nesting, False),
        partial(scipy_nesting, False),
        partial(np.testing.assert_allclose, rtol=0, atol=1e-5),
    ),
    Case(
        "write the fort.11 of 1 million nodes x 11 levels",
        "numpy savetxt",
        15,
        _no_files,
        our_fort11,
        numpy_fort11,
        _same_bytes,
        repeats=3,
    ),
]

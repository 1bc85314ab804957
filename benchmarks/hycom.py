"""A whole HYCOM archive into xarray, against xhycom."""

from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import Case

SIZES = {"whole": (385, 525, 41), "small": (52, 57, 22)}
"""Rows, columns and layers: of the Gulf of Mexico at 1/25 degree, and of a test case."""

LAYERED = {"u-vel.": 1, "v-vel.": 1, "thknss": 500_000, "temp": 30, "salin": 36}
SURFACE = {"montg1": 5, "srfhgt": 5, "u_btrop": 1, "v_btrop": 1}


def _prepare(size: str, data: Path) -> None:
    from estran import hycom

    folder, shape, layers = data / f"hycom_{size}", SIZES[size][:2], SIZES[size][2]
    if (folder / "archv.b").exists():
        return
    rows, columns = np.indices(shape)
    sea = np.where(rows + columns < sum(shape) // 3, np.nan, 1)
    grid = {"plon": -98 + 0.04 * columns, "plat": 18 + 0.036 * rows, "pang": 0 * rows}
    grid |= {f"{point}{axis}": grid[f"p{axis}"] for point in "quv" for axis in ("lon", "lat")}
    grid |= {f"sc{point}{axis}": 4000 + 0 * rows for point in "pquv" for axis in "xy"}
    grid |= {"cori": 5e-5 + 0 * rows, "pasp": 1 + 0 * rows}
    with hycom.create(folder / "regional.grid", kind="grid", shape=shape, overwrite=True) as writer:
        for name, values in grid.items():
            writer.write(name, values)
    with hycom.create(
        folder / "regional.depth", kind="depth", shape=shape, overwrite=True
    ) as writer:
        writer.write("depth", 2000 * sea)
    random = np.random.default_rng(0)
    with hycom.create(folder / "archv", kind="archive", shape=shape, time=38247) as writer:
        for layer in range(layers + 1):
            for name, scale in (LAYERED if layer else SURFACE).items():
                writer.write(name, scale * sea * random.random(shape), layer=layer)


def _ours(size: str, data: Path):
    import xarray as xr

    return lambda: xr.open_dataset(data / f"hycom_{size}" / "archv.a", engine="estran").load()


def _theirs(size: str, data: Path):
    """With the grid and in MKS units, as ours is. Its velocities stay on the faces."""
    import xhycom

    archive, grid = (str(data / f"hycom_{size}" / name) for name in ("archv.a", "regional.grid"))
    return lambda: xhycom.open_dataset(archive, grid=grid, postprocess=True).load()


def _agree(ours, theirs) -> None:
    total = ours.u_native + ours.u_barotropic_native
    pairs = {"temp": ours.temperature, "salin": ours.salinity, "thknss": ours.thickness}
    for name, values in (pairs | {"srfhgt": ours.ssh, "u-vel.": total}).items():
        np.testing.assert_allclose(values, theirs[name], rtol=1e-6, err_msg=name)


def _case(size: str, target: float, repeats: int) -> Case:
    steps = (partial(step, size) for step in (_prepare, _ours, _theirs))
    return Case(f"a {size} HYCOM archive into xarray", "xhycom", target, *steps, _agree, repeats)


CASES = [_case("whole", 3, 7), _case("small", 5, 51)]

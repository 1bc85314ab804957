"""A whole HYCOM archive into xarray, against xhycom."""

from pathlib import Path

import numpy as np

from benchmarks.harness import Case

SHAPE, LAYERS = (385, 525), 41
"""The size of the Gulf of Mexico at 1/25 degree."""

LAYERED = {"u-vel.": 1, "v-vel.": 1, "thknss": 500_000, "temp": 30, "salin": 36}
SURFACE = {"montg1": 5, "srfhgt": 5, "u_btrop": 1, "v_btrop": 1}


def _prepare(data: Path) -> None:
    from estran import hycom

    folder = data / "hycom"
    if (folder / "archv.b").exists():
        return
    rows, columns = np.indices(SHAPE)
    sea = np.where(rows + columns < 300, np.nan, 1)
    grid = {"plon": -98 + 0.04 * columns, "plat": 18 + 0.036 * rows, "pang": 0 * rows}
    grid |= {f"{point}{axis}": grid[f"p{axis}"] for point in "quv" for axis in ("lon", "lat")}
    grid |= {f"sc{point}{axis}": 4000 + 0 * rows for point in "pquv" for axis in "xy"}
    grid |= {"cori": 5e-5 + 0 * rows, "pasp": 1 + 0 * rows}
    with hycom.create(folder / "regional.grid", kind="grid", shape=SHAPE, overwrite=True) as writer:
        for name, values in grid.items():
            writer.write(name, values)
    with hycom.create(
        folder / "regional.depth", kind="depth", shape=SHAPE, overwrite=True
    ) as writer:
        writer.write("depth", 2000 * sea)
    random = np.random.default_rng(0)
    with hycom.create(folder / "archv", kind="archive", shape=SHAPE, time=38247) as writer:
        for layer in range(LAYERS + 1):
            for name, scale in (LAYERED if layer else SURFACE).items():
                writer.write(name, scale * sea * random.random(SHAPE), layer=layer)


def _ours(data: Path):
    import xarray as xr

    return lambda: xr.open_dataset(data / "hycom" / "archv.a", engine="estran").load()


def _theirs(data: Path):
    """With the grid and in MKS units, as ours is. Its velocities stay on the faces."""
    import xhycom

    archive, grid = (str(data / "hycom" / name) for name in ("archv.a", "regional.grid"))
    return lambda: xhycom.open_dataset(archive, grid=grid, postprocess=True).load()


def _agree(ours, theirs) -> None:
    total = ours.u_native + ours.u_barotropic_native
    pairs = {"temp": ours.temperature, "salin": ours.salinity, "thknss": ours.thickness}
    for name, values in (pairs | {"srfhgt": ours.ssh, "u-vel.": total}).items():
        np.testing.assert_allclose(values, theirs[name], rtol=1e-6, err_msg=name)


CASES = [
    Case("a whole HYCOM archive into xarray", "xhycom", 3, _prepare, _ours, _theirs, _agree, 7)
]

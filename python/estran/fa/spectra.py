"""Spectra of variance and of kinetic energy."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from estran.errors import InputError, located
from estran.fa import names, potentials
from estran.fa.derived import FileLike, opened
from estran.fa.file import FaFile
from estran.fa.gauss import Gauss
from estran.fa.limited_area import LimitedArea
from estran.geometry.projection import EARTH_RADIUS, Floats

if TYPE_CHECKING:
    import xarray as xr

_ENERGIES = {
    "energy": "kinetic energy",
    "rotational": "rotational kinetic energy",
    "divergent": "divergent kinetic energy",
}


def spectrum(
    file: FileLike, name: str, second: str | None = None, *, zone: str = "CI"
) -> xr.Dataset:
    """The variance of a field, or the kinetic energy of a wind, by wavenumber.

    Parameters
    ----------
    file : FaFile or path
        On a projection, or on a Gauss grid that is not stretched.
    name : str
        A field. With `second`, the wind along x; or on the globe, the stream function.
    second : str, optional
        The wind along y; or on the globe, the velocity potential.
    zone : {"CI", "C", "CIE"}
        Of a limited area: C lacks the coupling rim, and CIE has the extension too.

    Returns
    -------
    xarray.Dataset
        `variance`, or `energy` and on the globe its `rotational` and `divergent` parts, along
        `wavenumber`, with its `wavelength` in km. Wavenumber 0 holds the square of the mean.

    Examples
    --------
    >>> estran.fa.spectrum("fa/forecast+0001.fa", "CLSVENT.ZONAL", "CLSVENT.MERIDIEN").energy.dims
    ('wavenumber',)
    """
    import xarray as xr

    file, fields = opened(file), [name, *filter(None, [second])]
    grid = file.frame.grid
    with located(file.name):
        if isinstance(grid, LimitedArea):
            longest, found = _on_a_plane(file, grid, fields, zone)
        else:
            longest, found = 2 * np.pi * EARTH_RADIUS, _on_the_globe(file, grid, fields)
    known = names.describe(name, file.is_spectral(name))
    attrs = {key: {"long_name": text, "units": "m2 s-2"} for key, text in _ENERGIES.items()}
    attrs["variance"] = {"long_name": f"variance of {name}"}
    attrs["variance"] |= {"units": f"({known.units})2"} if known and known.units else {}
    numbers = np.arange(len(next(iter(found.values()))))
    km = longest / 1000 / np.where(numbers > 0, numbers, np.nan)
    return xr.Dataset(
        {key: ("wavenumber", values, attrs[key]) for key, values in found.items()},
        {"wavenumber": numbers, "wavelength": ("wavenumber", km, {"units": "km"})},
        {"title": f"{', '.join(fields)}, {file.valid_time:%Y-%m-%d %H:%M} UTC"},
    )


def _on_a_plane(
    file: FaFile, grid: LimitedArea, fields: list[str], zone: str
) -> tuple[float, dict[str, Floats]]:
    if grid.kind == "regular_lonlat" or not np.isclose(grid.dx, grid.dy, rtol=1e-3):
        raise InputError("a spectrum needs square cells on a projection")
    values = _whole(file.read_many(fields, zone))
    variances = [_by_cosines(field) for field in values]
    found = (
        {"energy": (variances[0] + variances[1]) / 2} if fields[1:] else {"variance": variances[0]}
    )
    return 2 * grid.dx * min(values.shape[1:]), found


def _by_cosines(values: Floats) -> Floats:
    """Denis, Côté and Laprise (2002). Each wave is shared between the two nearest wavenumbers."""
    from scipy.fft import dctn

    rows, columns = values.shape
    count, power = min(rows, columns), dctn(values, norm="ortho").ravel() ** 2 / values.size
    number = count * np.hypot(np.arange(rows)[:, None] / rows, np.arange(columns) / columns).ravel()
    below, share = number.astype(np.intp), number % 1
    bins = np.bincount(np.r_[below, below + 1], np.r_[(1 - share) * power, share * power])[:count]
    bins[0] = power[0]
    return np.asarray(bins)


def _on_the_globe(file: FaFile, grid: Any, fields: list[str]) -> dict[str, Floats]:
    if abs(grid.stretching - 1) > 1e-9:
        raise InputError("the grid is stretched, so its wavenumbers are not those of the Earth")
    if not fields[1:]:
        return {"variance": _by_degree(file, grid, fields[0])}
    if not potentials.are_a_pair(*fields):
        raise InputError("on the globe, kinetic energy comes from FONC.COURANT and POT.VITESSE")
    n = np.arange(grid.truncation[1] + 1)
    parts = [n * (n + 1) / (2 * EARTH_RADIUS**2) * _by_degree(file, grid, name) for name in fields]
    return dict(zip(_ENERGIES, [parts[0] + parts[1], *parts], strict=True))


def _by_degree(file: FaFile, grid: Gauss, name: str) -> Floats:
    file.frame.check_spectral()
    is_spectral = file.is_spectral(name)
    reals = file.coefficients(name) if is_spectral else grid.analyse(_whole(file.read(name)))
    m, n = np.triu_indices(grid.truncation[1] + 1)
    re, im = reals.reshape(-1, 2).T
    return np.asarray(np.bincount(n, np.where(m > 0, 2 * (re**2 + im**2), re**2)))


def _whole(values: Floats) -> Floats:
    if np.isnan(values).any():
        raise InputError("a field with missing values has no spectrum")
    return values

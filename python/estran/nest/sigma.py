"""ADCIRC's vertical grids: levels from -1 at the bottom to 1 at the surface."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estran._io.options import Usual, warn_no_effect
from estran.errors import InputError
from estran.limits import resolve

PARAMETERS = {2: ("z0b",), 3: ("s0", "s_star"), 4: ("z0b", "z0s"), 5: ("p",), 6: ("amplitude",)}
"""The keywords of `sigma_levels` that each IGC uses."""

_ROUGHNESS, _SCALE, _POWER = Usual(0.01), Usual(1.0), Usual(0.25)


def sigma_levels(
    levels: int | ArrayLike,
    igc: int = 1,
    *,
    depth: ArrayLike | None = None,
    z0b: float = _ROUGHNESS,
    z0s: float = _ROUGHNESS,
    s0: float = _SCALE,
    s_star: float = _SCALE,
    p: float = _POWER,
    amplitude: float | None = None,
) -> NDArray[np.float64]:
    """Sigma levels, spaced as ADCIRC's `IGC` spaces them.

    Parameters
    ----------
    levels : int or array_like
        How many, 2 or more. Under IGC 0, the levels themselves.
    igc : int, default 1
        The spacing: 0 as listed, 1 uniform, 2 logarithmic, 3 log-linear, 4 logarithmic at both
        ends, 5 power, 6 sine.
    depth : array_like, optional
        The mesh's mean depth, or the depths of its nodes, in metres. IGC 2, 3 and 4 need it, and
        so does an `amplitude`.
    z0b : float, default 0.01
        IGC 2 and 4: the bottom roughness, in metres.
    z0s : float, default 0.01
        IGC 4: the surface roughness, in metres.
    s0 : float, default 1.0
        IGC 3: the scale of the logarithmic part, in metres.
    s_star : float, default 1.0
        IGC 3: the scale of the linear part, in metres.
    p : float, default 0.25
        IGC 5: even fractions of the column are raised to the power `1 / p`, so that below 1 the
        levels crowd at the bottom.
    amplitude : float, optional
        IGC 6: of the sine, in metres. By default a tenth of the depth.

    Returns
    -------
    ndarray
        Rising from -1 at the bottom to 1 at the surface.

    Examples
    --------
    >>> estran.nest.sigma_levels(5)
    array([-1. , -0.5,  0. ,  0.5,  1. ])
    >>> estran.nest.sigma_levels(3, igc=5, p=0.5)
    array([-1. , -0.5,  1. ])
    """
    if igc not in range(7):
        raise InputError(f"IGC is 0 to 6, not {igc}")
    given = {"z0b": z0b, "z0s": z0s, "s0": s0, "s_star": s_star, "p": p, "amplitude": amplitude}
    idle = {name: value for name, value in given.items() if name not in PARAMETERS.get(igc, ())}
    warn_no_effect(f"under IGC {igc}", **idle)
    if igc == 0:
        if np.ndim(levels) == 0:
            raise InputError("IGC 0 takes the list of levels, not their number")
        return checked_sigma(levels)
    if not isinstance(levels, Integral) or int(levels) < 2:
        raise InputError("the number of levels must be a whole number, 2 or more")
    resolve().check("max_levels", int(levels))
    even = np.linspace(0, 1, int(levels))
    with np.errstate(all="ignore"):
        match igc:
            case 1:
                sigma = 2 * even - 1
            case 2:
                sigma = 2 * _logarithmic(even, _mean(depth, igc), _positive("z0b", z0b)) - 1
            case 3:
                sigma = 2 * _log_linear(even, _mean(depth, igc), _positive("s0", s0), s_star) - 1
            case 4:
                lower = _logarithmic(2 * even, _mean(depth, igc), _positive("z0b", z0b)) - 1
                upper = 1 - _logarithmic(2 - 2 * even, _mean(depth, igc), _positive("z0s", z0s))
                sigma = np.where(even <= 0.5, lower, upper)
            case 5:
                sigma = 2 * even ** (1 / _positive("p", p)) - 1
            case _:
                relative = 0.1 if amplitude is None else amplitude / _mean(depth, igc)
                sigma = 2 * (even - relative * np.sin(2 * np.pi * even)) - 1
    sigma[[0, -1]] = -1, 1
    if not (np.diff(sigma) > 0).all():
        names = " and ".join(PARAMETERS[igc])
        raise InputError(f"with this {names}, the levels of IGC {igc} do not rise steadily")
    return sigma


def checked_sigma(sigma: ArrayLike) -> NDArray[np.float64]:
    """`sigma` as an array, if it rises from -1 to 1."""
    try:
        levels = np.array(sigma, np.float64)
    except (TypeError, ValueError):
        raise InputError("the sigma levels must be numbers") from None
    if levels.ndim != 1 or len(levels) < 2:
        raise InputError("sigma must be a list of at least two levels")
    resolve().check("max_levels", len(levels))
    if not np.allclose(levels[[0, -1]], (-1, 1), rtol=0, atol=1e-9):
        raise InputError("the sigma levels must run from -1 at the bottom to 1 at the surface")
    levels[[0, -1]] = -1, 1
    if not (rises := np.diff(levels) > 0).all():
        raise InputError(f"sigma level {rises.argmin() + 2} is not above the one before it")
    return levels


def depths_of(depth: NDArray[Any], sigma: NDArray[Any]) -> NDArray[np.float64]:
    """`z[node, level]` below the surface, for columns of `depth`."""
    return np.outer(depth, (1 - sigma) / 2)


def _positive(name: str, value: float) -> float:
    if not 0 < value < np.inf:
        raise InputError(f"{name} must be above 0, not {value:g}")
    return value


def _mean(depth: ArrayLike | None, igc: int) -> float:
    if depth is None:
        raise InputError(f"IGC {igc} needs depth, the mean depth of the mesh")
    return _positive("the mesh's mean depth", float(np.mean(np.asarray(depth, np.float64))))


def _logarithmic(even: NDArray[Any], depth: float, roughness: float) -> NDArray[Any]:
    """Heights as fractions of the depth."""
    return np.asarray(roughness / depth * np.expm1(even * np.log1p(depth / roughness)))


def _log_linear(even: NDArray[Any], depth: float, s0: float, s_star: float) -> NDArray[Any]:
    """Heights as fractions of the depth, evenly spaced in `stretched`, by bisection."""

    def stretched(fraction: Any) -> Any:
        return np.log1p(fraction * depth / s0) + np.divide(fraction * depth, s_star)

    whole = stretched(1.0)
    # Such a curve passes its last value on the way up, so the top level would lie below others.
    overshoots = whole >= 0 and -(s0 + depth) < s_star < 0
    if overshoots or not np.isfinite(whole):
        return np.full_like(even, np.nan)
    low, high = np.zeros_like(even), np.ones_like(even)
    for _ in range(60):
        middle = (low + high) / 2
        is_below = stretched(middle) / whole < even
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return np.asarray((low + high) / 2)

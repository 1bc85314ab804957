"""Frames described by their geometry. Angles are degrees, steps are metres, sizes are of C+I."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TypedDict, Unpack

import numpy as np

from estran import _core
from estran.errors import FormatError, InputError
from estran.fa.frame import DIMENSIONS, GEOMETRY, HYBRID, STRETCHING, ZONES, Frame
from estran.fa.limited_area import LONLAT

_REFERENCE_PRESSURE = 101325.0


class FrameOptions(TypedDict, total=False):
    """What every kind of frame takes. `lambert_frame` explains them."""

    extension: int | tuple[int, int]
    rim: int
    truncation: tuple[int, int]
    ap: Sequence[float]
    b: Sequence[float]
    name: str


def lambert_frame(
    nx: int,
    ny: int,
    dx: float,
    dy: float | None = None,
    *,
    center: tuple[float, float],
    reference: tuple[float, float] | None = None,
    **options: Unpack[FrameOptions],
) -> Frame:
    """The frame of a Lambert conformal grid, for `create`.

    Parameters
    ----------
    nx, ny : int
        The columns and rows of C+I.
    dx : float
        The step along x, in metres.
    dy : float, optional
        The step along y; by default `dx`.
    center : (lon, lat)
        The middle of C+I, in degrees.
    reference : (lon, lat), optional
        The meridian that is upright, and the latitude at which the cone is tangent, in degrees. By
        default those of `center`.
    **options
        Those below.

    Other Parameters
    ----------------
    extension : int or (int, int)
        Columns and rows of the E zone; by default 11.
    rim : int
        The width of the I zone, in points; by default 8, or less if the grid is small.
    truncation : (int, int)
        The largest wavenumbers along x and y; by default the shortest waves that the grid holds.
    ap, b : sequence of float
        Half-level pressure is ``ap + b * surface pressure``, in Pa, top first. By default there is
        one layer.
    name : str
        Of the frame; by default "ESTRAN".

    Returns
    -------
    Frame

    Examples
    --------
    >>> estran.fa.lambert_frame(100, 80, 2500, center=(2.0, 46.7)).shape
    (91, 111)
    """
    lon0, lat0 = reference or center
    if not 0.001 < abs(lat0) < 89.999:
        raise InputError("a Lambert cone is tangent between the equator and a pole")
    cone = abs(math.sin(math.radians(lat0)))
    return _frame(cone, (lon0, lat0), center, (nx, ny), (dx, dy or dx), options)


def mercator_frame(
    nx: int,
    ny: int,
    dx: float,
    dy: float | None = None,
    *,
    center: tuple[float, float],
    **options: Unpack[FrameOptions],
) -> Frame:
    """The frame of a Mercator grid, for `create`.

    Parameters
    ----------
    nx, ny : int
        The columns and rows of C+I.
    dx : float
        The step along x, in metres at the equator.
    dy : float, optional
        The step along y; by default `dx`.
    center : (lon, lat)
        The middle of C+I, in degrees.
    **options
        `extension`, `rim`, `truncation`, `ap`, `b` and `name`, as in `lambert_frame`.

    Returns
    -------
    Frame

    Examples
    --------
    >>> estran.fa.mercator_frame(100, 80, 2500, center=(55.5, -21.1), extension=20).shape
    (100, 120)
    """
    return _frame(0.0, (center[0], 0.0), center, (nx, ny), (dx, dy or dx), options)


def polar_frame(
    nx: int,
    ny: int,
    dx: float,
    dy: float | None = None,
    *,
    center: tuple[float, float],
    vertical_longitude: float | None = None,
    **options: Unpack[FrameOptions],
) -> Frame:
    """The frame of a polar stereographic grid, for `create`.

    Parameters
    ----------
    nx, ny : int
        The columns and rows of C+I.
    dx : float
        The step along x, in metres at the nearer pole.
    dy : float, optional
        The step along y; by default `dx`.
    center : (lon, lat)
        The middle of C+I, in degrees.
    vertical_longitude : float, optional
        The meridian that is upright, in degrees; by default that of `center`.
    **options
        `extension`, `rim`, `truncation`, `ap`, `b` and `name`, as in `lambert_frame`.

    Returns
    -------
    Frame

    Examples
    --------
    >>> estran.fa.polar_frame(100, 80, 2500, center=(15, 78), ap=[0, 5000, 0], b=[0, 0.4, 1]).levels
    2
    """
    sign = math.copysign(1.0, center[1])
    lon0 = center[0] if vertical_longitude is None else vertical_longitude
    return _frame(1.0, (lon0, 90 * sign), center, (nx, ny), (dx, dy or dx), options)


def lonlat_frame(
    nx: int,
    ny: int,
    dlon: float,
    dlat: float | None = None,
    *,
    center: tuple[float, float],
    **options: Unpack[FrameOptions],
) -> Frame:
    """The frame of a regular grid of longitudes and latitudes, for `create`.

    Parameters
    ----------
    nx, ny : int
        The columns and rows of C+I.
    dlon : float
        The step in longitude, in degrees.
    dlat : float, optional
        The step in latitude; by default `dlon`.
    center : (lon, lat)
        The middle of C+I, in degrees.
    **options
        `extension`, `rim`, `truncation`, `ap`, `b` and `name`, as in `lambert_frame`, but by
        default there is no E zone.

    Returns
    -------
    Frame

    Examples
    --------
    >>> estran.fa.lonlat_frame(100, 80, 0.025, center=(2.0, 46.7)).shape
    (80, 100)
    """
    if abs(center[1]) + (dlat or dlon) * (ny - 1) / 2 > 90 + 1e-9:
        raise InputError("the grid reaches beyond a pole")
    steps = (math.radians(dlon), math.radians(dlat or dlon))
    return _frame(LONLAT, (0.0, 0.0), center, (nx, ny), steps, {"extension": 0, **options})


def _frame(
    cone: float,
    reference: tuple[float, float],
    center: tuple[float, float],
    inner: tuple[int, int],
    steps: tuple[float, float],
    options: FrameOptions,
) -> Frame:
    if unknown := options.keys() - FrameOptions.__annotations__:
        raise TypeError(f"a frame has no option {min(unknown)!r}")
    columns, rows = np.add(inner, options.get("extension", 11)).tolist()
    rim = options.get("rim", min(8, (min(inner) - 1) // 2))
    max_m, max_n = options.get("truncation", ((columns - 1) // 2, (rows - 1) // 2))
    ap, b = options.get("ap", (0.0, 0.0)), options.get("b", (0.0, 1.0))
    if min(inner) < 3 or not 0 <= 2 * rim < min(inner) or min(steps) <= 0:
        raise InputError("a grid needs positive steps, 3 points each way, and room for its I zone")
    if not (0 < 2 * max_m < min(columns, 2**17) and 0 < 2 * max_n < min(rows, 2**17)):
        raise InputError("the truncation must be positive and below half the count of points")
    if not 2 <= len(ap) == len(b):
        raise InputError("ap and b need one value for each half level")

    starts = np.array(_core.FaGrid(columns, rows, False, (max_m, max_n)).line_starts(False))
    lines = np.column_stack([starts[:-1] + 1, starts[1:]]).ravel()
    has_extension = (columns, rows) != inner
    zones = [min(10, max_m - 1, max_n - 1), has_extension, 1, inner[0], 1, inner[1], rim, rim]
    lengths = np.multiply((columns, rows), steps)
    angles = np.radians([*reference, *center])
    articles = {
        DIMENSIONS: np.array([max_n, rows, columns, len(ap) - 1, -max_m]),
        STRETCHING: np.zeros(4),
        ZONES: np.array([*zones, max_n, max_m, *lines]),
        GEOMETRY: np.array([-1, cone, *angles, *steps, *lengths, *2 * math.pi / lengths, *[0] * 6]),
        HYBRID: np.array([_REFERENCE_PRESSURE, *np.divide(ap, _REFERENCE_PRESSURE), *b]),
    }
    try:
        grid = Frame(articles).grid
        corners = [(slice(j, j + 1), slice(i, i + 1)) for i, j in ((0, 0), np.subtract(inner, 1))]
        articles[GEOMETRY][12:16] = np.radians([grid.lonlat(corner) for corner in corners]).ravel()
    except FormatError as error:
        raise InputError(error.cause) from None
    return Frame(articles, options.get("name", "ESTRAN"))

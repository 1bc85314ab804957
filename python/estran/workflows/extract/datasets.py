"""The four extractions, each giving a lazy CF Dataset."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from estran.cf.axes import standard_name, vertical_dim
from estran.cf.coordinates import LAT, LON
from estran.cf.hybrid import ground_of
from estran.cf.ladders import ladder_of
from estran.errors import InputError
from estran.geometry.sphere import distance_km, great_circle, unit_vectors
from estran.limits import resolve
from estran.sampling.horizontal import Places
from estran.workflows.extraction import Extraction, Fields
from estran.workflows.regridding import regrid

_SECTION_POINTS = 400
_MOST_NAMED = 20


def to_points(
    source: Any,
    lon: ArrayLike,
    lat: ArrayLike,
    *,
    fields: Fields = None,
    method: Literal["linear", "nearest"] = "linear",
    surface: Literal["land", "sea"] | None = None,
    names: Sequence[str] | None = None,
    pressures: ArrayLike | None = None,
    heights: ArrayLike | None = None,
    depths: ArrayLike | None = None,
    deaccumulate: bool = False,
    **options: Any,
) -> xr.Dataset:
    """Time series and profiles at stations.

    Parameters
    ----------
    source : path, pattern, folder, a list of them, or a Dataset
        Files are joined along time.
    lon, lat : array_like
        The stations, in degrees. One outside the source gets NaN, and a warning names it.
    fields : str or list of str, optional
        Names or shell patterns, the Dataset's or the file's own, in any case. By default all.
        `total_precipitation` is summed from its parts if it is named.
    method : {"linear", "nearest"}
        Masks, classes and directions always take the nearest point.
    surface : str, optional
        "land" or "sea": use only such points, by the file's land-sea mask.
    names : list of str, optional
        Of the stations; they become the coordinate `station`.
    pressures, heights, depths : array_like, optional
        Levels of one kind to go to first, as in `to_levels`: in Pa, in metres above the ground,
        or in metres below the sea surface.
    deaccumulate : bool, default False
        Turn each sum since the start of the run into its gain since the time before.
    **options
        For opening files: `member`, `mmap`, `limits`, the options that `estran.open` lists, and
        the `zone`, `halo`, `stack`, `dtype` and `round` of its `to_xarray`. `grid` may also be the
        mesh mask, grid or static file of NEMO, ROMS or MOM6; a Dataset takes that alone.
        For the `names` of an NRL wind file, open it yourself and give its Dataset.

    Returns
    -------
    xarray.Dataset
        Lazy fields along `point`, with vectors to east and north.

    Examples
    --------
    >>> series = estran.to_points("fa/forecast+*.fa", [-72.5, -72], [40, 40.5], fields="CLS*")
    >>> dict(series.CLSTEMPERATURE.sizes)
    {'time': 3, 'point': 2}
    """
    east, north = (np.ravel(part).astype(float) for part in (lon, lat))
    if len({len(east), len(north), len(east if names is None else names)}) > 1:
        raise InputError("give as many latitudes, and any names, as longitudes")
    places = Places({"point": len(east)}, east, north, method, surface)
    job = Extraction(source, fields, options, deaccumulate)
    job.to_levels(pressures=pressures, heights=heights, depths=depths)
    if (outside := np.flatnonzero(job.to_places(places))).size:
        named = [
            f"{f'point {k}' if names is None else names[k]} ({east[k]:g}, {north[k]:g})"
            for k in outside[:_MOST_NAMED]
        ]
        more = f" and {len(outside) - len(named)} more" * (len(outside) > len(named))
        job.note(f"outside the source, and left NaN: {', '.join(named)}{more}")
    coords = _positions(places)
    if names is not None:
        coords["station"] = "point", np.array(names, object), {"long_name": "name of the station"}
    return job.result().assign_coords(coords)


def to_grid(
    source: Any,
    step: float | None = None,
    *,
    box: Sequence[float] | None = None,
    like: Any = None,
    fields: Fields = None,
    method: Literal["linear", "nearest"] = "linear",
    **options: Any,
) -> xr.Dataset:
    """Fields on a regular longitude-latitude grid, or on the grid of another source.

    Parameters
    ----------
    source : path, pattern, folder, a list of them, or a Dataset
        Files are joined along time.
    step : float, optional
        The spacing in degrees; give this or `like`. Values are those at the new points, not means
        over their cells.
    box : (west, east, south, north), optional
        In degrees; the points start at its south-west corner. By default they are the multiples of
        `step` within the source.
    like : path or Dataset, optional
        A source whose grid is taken, in place of `step` and `box`.
    fields : str or list of str, optional
        Names or shell patterns, the Dataset's or the file's own, in any case. By default all.
    method : {"linear", "nearest"}
        Masks, classes and directions always take the nearest point.
    **options
        For opening files: `member`, `mmap`, `limits`, the options that `estran.open` lists, and
        the `zone`, `halo`, `stack`, `dtype` and `round` of its `to_xarray`. `grid` may also be the
        mesh mask, grid or static file of NEMO, ROMS or MOM6; a Dataset takes that alone.

    Returns
    -------
    xarray.Dataset
        Lazy fields on `lat` and `lon`; on `y` and `x` if `like` is curved, and along `point` if it
        is a mesh. They are NaN beyond the source, and vectors point east and north.

    Examples
    --------
    >>> regular = estran.to_grid("fa/forecast+0001.fa", 0.25, box=(-73, -71, 39.5, 40.5))
    >>> dict(regular.CLSTEMPERATURE.sizes)
    {'time': 1, 'lat': 5, 'lon': 9}
    """
    job = Extraction(source, fields, options)
    regrid(job, step, box, like, method)
    return job.result()


def to_levels(
    source: Any,
    *,
    pressures: ArrayLike | None = None,
    heights: ArrayLike | None = None,
    depths: ArrayLike | None = None,
    fields: Fields = None,
    **options: Any,
) -> xr.Dataset:
    """Fields on other levels. Give one of the three kinds.

    Parameters
    ----------
    source : path, pattern, folder, a list of them, or a Dataset
        Files are joined along time.
    pressures : array_like, optional
        In Pa. Interpolation is linear in the logarithm of pressure.
    heights : array_like, optional
        In metres above the ground.
    depths : array_like, optional
        In metres below the sea surface, up to which the top level holds.
    fields : str or list of str, optional
        Names or shell patterns, the Dataset's or the file's own, in any case. By default all.
    **options
        For opening files: `member`, `mmap`, `limits`, the options that `estran.open` lists, and
        the `zone`, `halo`, `stack`, `dtype` and `round` of its `to_xarray`. `grid` may also be the
        mesh mask, grid or static file of NEMO, ROMS or MOM6; a Dataset takes that alone.

    Returns
    -------
    xarray.Dataset
        Lazy fields along `pressure`, `height` or `depth`, NaN beyond the source's levels. Fields
        without levels are kept, and vectors stay along the axes that they had.

    Examples
    --------
    >>> aloft = estran.to_levels("fa/forecast+0001.fa", pressures=[85000, 50000])
    >>> dict(aloft.S_TEMPERATURE.sizes)
    {'time': 1, 'pressure': 2, 'y': 29, 'x': 37}
    """
    job = Extraction(source, fields, options)
    if not job.to_levels(pressures=pressures, heights=heights, depths=depths):
        raise InputError("give `pressures`, `heights` or `depths`")
    return job.result()


def section(
    source: Any,
    start: Sequence[float],
    end: Sequence[float],
    *,
    count: int | None = None,
    fields: Fields = None,
    **options: Any,
) -> xr.Dataset:
    """Fields along a great circle.

    Parameters
    ----------
    source : path, pattern, folder, a list of them, or a Dataset
        Files are joined along time.
    start, end : (lon, lat)
        Its two ends, in degrees. Points outside the source get NaN, with a warning.
    count : int, optional
        The number of evenly spaced points, both ends included; by default 400.
    fields : str or list of str, optional
        Names or shell patterns, the Dataset's or the file's own, in any case. By default all.
    **options
        For opening files: `member`, `mmap`, `limits`, the options that `estran.open` lists, and
        the `zone`, `halo`, `stack`, `dtype` and `round` of its `to_xarray`. `grid` may also be the
        mesh mask, grid or static file of NEMO, ROMS or MOM6; a Dataset takes that alone.
        For the `start` of ADCIRC's results, open them yourself and give their Dataset.

    Returns
    -------
    xarray.Dataset
        Fields along `point`, with its `distance` in km. Where the source tells them, `altitude`
        places each level and `ground` the terrain or the sea floor, in metres and positive up.

    Examples
    --------
    >>> cut = estran.section("hycom/archv.2005_261_00.a", (-72, 40.5), (-72, 39.5), fields="temp")
    >>> cut.temperature.dims, round(float(cut.distance[-1]))
    (('time', 'layer', 'point'), 111)
    """
    count = _SECTION_POINTS if count is None else count
    resolve().check("max_field_values", count)
    if count < 2 or np.shape([start, end]) != (2, 2) or max(abs(start[1]), abs(end[1])) > 90:
        raise InputError("a section needs two (lon, lat) pairs, and a `count` of two or more")
    places = Places({"point": count}, *great_circle(start, end, count))
    job = Extraction(source, fields, options)
    if (outside := job.to_places(places)).all():
        raise InputError("the whole section lies outside it", file=job.name)
    if outside.any():
        job.note(f"{outside.sum()} of the section's {count} points lie outside, and are NaN")
    km = np.linspace(0, distance_km(unit_vectors(*start), unit_vectors(*end)), count)
    distance = "point", km, {"long_name": "distance along the section", "units": "km"}
    result = job.result()
    return result.assign_coords(
        _positions(places) | {"distance": distance} | _relief(job.dataset, result)
    )


def _positions(places: Places) -> dict[str, Any]:
    return {"lon": ("point", places.lon, LON), "lat": ("point", places.lat, LAT)}


def _relief(whole: xr.Dataset, result: xr.Dataset) -> dict[str, xr.Variable]:
    """`ground`, and the `altitude` of the first field that has levels."""
    floors = (v for v in whole.variables.values() if standard_name(v).startswith("sea_floor_depth"))
    floor = next((v for v in floors if "point" in v.dims), None)
    ground = ground_of(whole, {}) if floor is None else -floor.compute()
    found = {}
    if ground is not None:
        about = {"long_name": "altitude of the ground or the sea floor", "units": "m"}
        found["ground"] = xr.Variable(ground.dims, ground.to_numpy(), about)
    layered = ((v.variable, vertical_dim(result, v.dims)) for v in result.data_vars.values())
    for field, dim in [(v, dim) for v, dim in layered if dim and "point" in v.dims][:1]:
        for kind in ("depth", "height")[: 1 + (ground is not None)]:
            with suppress(InputError):
                z = ladder_of(whole, kind, dim, field.dims).whole(field)
                z = -z if kind == "depth" else z + ground
                about = {"standard_name": "altitude", "units": "m", "positive": "up"}
                found["altitude"] = xr.Variable(z.dims, z.to_numpy(), about)
                break
    return {name: variable for name, variable in found.items() if name not in result.variables}

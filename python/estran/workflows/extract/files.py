"""Stations and sections, written as tables, netCDF or pictures."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from estran import fa
from estran._io.cluster import run_in_order
from estran._io.inputs import noting_inputs
from estran._io.output import writing
from estran._io.progress import Progress, silent
from estran._io.source import SourceLike, StrPath
from estran._io.text.table import write_table
from estran.cf.axes import time_name
from estran.errors import InputError, located
from estran.workflows.convert.streaming import write_whole
from estran.workflows.extract.datasets import section, to_points
from estran.workflows.extract.stations import read_stations
from estran.workflows.opening import files_named
from estran.workflows.plot import sections, spectra

_DATA = (".csv", ".nc", ".nc4")
_OF_A_POINT = ("station", "distance", "lon", "lat")


def write_points(
    source: Any,
    stations: SourceLike,
    output: StrPath,
    *,
    overwrite: bool = False,
    scheduler: Any = None,
    progress: Progress = silent,
    **options: Any,
) -> None:
    """Write time series and profiles at stations, as CSV or netCDF.

    Parameters
    ----------
    source : path, pattern, folder, a list of them, or a Dataset
        Files are joined along time.
    stations : path, bytes or file object
        A table of names, longitudes and latitudes, as for `read_stations`.
    output : path
        Ending in .csv, .nc or .nc4. CSV has a column for each field, and a row for each station,
        time and level.
    overwrite : bool, default False
        Replace an output that exists.
    scheduler : str or distributed.Client, optional
        The Dask cluster that reads the fields, or its address. By default they are read here.
    progress : callable, optional
        Called with the steps done and the steps in all.
    **options
        Those of `estran.to_points`, which explains them: `fields`, `method`, `surface`,
        `pressures`, `heights`, `depths` and `deaccumulate`.
        For opening files: `member`, `mmap`, `limits`, the options that `estran.open` lists, and
        the `zone`, `halo`, `stack`, `dtype` and `round` of its `to_xarray`.

    Examples
    --------
    >>> from estran.workflows.extract import write_points
    >>> stations = b'''name,lon,lat
    ... Buoy,-72.5,40.25'''
    >>> write_points("fa/forecast+*.fa", stations, "series.csv", fields="CLSTEMPERATURE")
    >>> with open("series.csv") as table:
    ...     print(table.readline().strip())
    station,lon,lat,time,CLSTEMPERATURE
    """
    suffix = _suffix(output, _DATA)
    names, lon, lat = read_stations(stations)
    with _writing(output, overwrite, source, stations) as draft:
        dataset = to_points(source, lon, lat, names=names, **options)
        if scheduler is not None:
            dataset, progress = _loaded_by(scheduler, dataset, progress), silent
        _write(dataset, suffix, draft, progress)


def write_section(
    source: Any,
    start: Sequence[float],
    end: Sequence[float],
    output: StrPath,
    *,
    time: int | str | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
    **options: Any,
) -> None:
    """Write the fields along a great circle, as netCDF, CSV or a picture.

    Parameters
    ----------
    source : path, pattern, folder, a list of them, or a Dataset
        Files are joined along time.
    start, end : (lon, lat)
        Its two ends, in degrees.
    output : path
        Ending in .nc, .nc4 or .csv; or in .png, .jpg, .pdf or .svg, which need the `plot` extra. A
        picture has a panel for each of up to four `fields`, and without them shows one.
    time : int or str, optional
        A position from 0, or a date. By default data have every time, and a picture the first.
    overwrite : bool, default False
        Replace an output that exists.
    progress : callable, optional
        Called with the steps done and the steps in all.
    **options
        Those of `estran.section`: `count` and `fields`.
        For opening files: `member`, `mmap`, `limits`, the options that `estran.open` lists, and
        the `zone`, `halo`, `stack`, `dtype` and `round` of its `to_xarray`.

    Examples
    --------
    >>> from estran.workflows.extract import write_section
    >>> write_section("fa/forecast+0001.fa", (-72, 40.5), (-72, 39.5), "cut.nc", count=50)
    >>> with estran.open("cut.nc") as f:
    ...     f.read("distance").shape
    (50,)
    """
    suffix = _suffix(output, _DATA + sections.SUFFIXES)
    with _writing(output, overwrite, source) as draft:
        dataset = section(source, start, end, **options)
        if time is not None or suffix not in _DATA:
            dataset = sections.at_time(dataset, time)
        if suffix in _DATA:
            _write(dataset, suffix, draft, progress)
        else:
            sections.draw(dataset, draft, suffix, bool(options.get("fields")))


def write_spectrum(
    file: StrPath, name: str, output: StrPath, *, overwrite: bool = False, **options: Any
) -> None:
    """Write the spectrum of an FA field or wind, as netCDF, CSV or a picture.

    Parameters
    ----------
    file : path
        An FA file on a projection, or on a Gauss grid that is not stretched.
    name : str
        A field. With `second`, the wind along x; or on the globe, the stream function.
    output : path
        Ending in .nc, .nc4 or .csv; or in .png, .jpg, .pdf or .svg, which need the `plot` extra.
    overwrite : bool, default False
        Replace an output that exists.
    **options
        Those of `estran.fa.spectrum`, which explains them: `second` and `zone`.

    Examples
    --------
    >>> from estran.workflows.extract import write_spectrum
    >>> write_spectrum("fa/forecast+0001.fa", "CLSTEMPERATURE", "spectrum.nc")
    >>> with estran.open("spectrum.nc") as f:
    ...     f.to_xarray().variance.dims
    ('wavenumber',)
    """
    suffix = _suffix(output, _DATA + sections.SUFFIXES)
    with _writing(output, overwrite, file) as draft:
        dataset = fa.spectrum(file, name, **options)
        if suffix == ".csv":
            write_table(dataset.to_dataframe().reset_index(), draft)
        elif suffix in _DATA:
            write_whole(dataset, draft)
        else:
            spectra.draw(dataset, draft, suffix)


@contextmanager
def _writing(output: StrPath, overwrite: bool, *sources: Any) -> Iterator[Path]:
    with (
        noting_inputs(files_named(*sources)) as inputs,
        writing(output, overwrite=overwrite, inputs=inputs) as draft,
    ):
        yield draft


def _loaded_by(scheduler: Any, dataset: xr.Dataset, progress: Progress) -> xr.Dataset:
    """A worker takes one time of one field at once."""
    fields = {name: dataset.variables[name] for name in dataset.data_vars}
    loaded = {name: np.empty(v.shape, v.dtype) for name, v in fields.items() if "point" in v.dims}
    steps = [(name, place) for name in loaded for place in _times_of(dataset, fields[name])]
    parts = run_in_order(partial(_part, fields), steps, scheduler, is_kept=True)
    for done, ((name, place), values) in enumerate(zip(steps, parts, strict=True), 1):
        loaded[name][place] = values
        progress(done, len(steps))
    return dataset.assign({name: fields[name].copy(False, loaded[name]) for name in loaded})


def _times_of(dataset: xr.Dataset, field: xr.Variable) -> list[Any]:
    if (time := time_name(dataset, field.dims)) not in field.dims:
        return [...]
    return [(*[slice(None)] * field.dims.index(time), k) for k in range(field.sizes[time])]


def _part(fields: Mapping[Hashable, xr.Variable], step: tuple[Hashable, Any]) -> NDArray[Any]:
    return fields[step[0]][step[1]].to_numpy()


def _suffix(output: StrPath, known: Sequence[str]) -> str:
    if (suffix := Path(output).suffix.lower()) not in known:
        raise InputError(f"the output's name ends in one of {', '.join(known)}", file=output)
    return suffix


def _write(dataset: xr.Dataset, suffix: str, draft: Path, progress: Progress) -> None:
    if suffix == ".csv":
        write_table(_tidy(dataset, progress), draft)
        return
    with located(draft):
        write_whole(dataset, draft, progress=progress)


def _tidy(dataset: xr.Dataset, progress: Progress) -> pd.DataFrame:
    """A column a field, and a row for each point, time and level. A field without levels has rows
    of its own, with none."""
    groups: dict[tuple[Hashable, ...], list[Hashable]] = {}
    for name, field in dataset.data_vars.items():
        if "point" in field.dims:
            groups.setdefault(("point", *(d for d in field.dims if d != "point")), []).append(name)
    labels: list[Hashable] = [
        name for name in (*_OF_A_POINT, "ground", "altitude") if name in dataset.coords
    ]
    labels += [n for n, c in dataset.coords.items() if not c.ndim and c.dtype.kind in "MO"]
    frames = []
    for done, (dims, names) in enumerate(groups.items(), 1):
        part = dataset[names]
        part = part.drop_vars([name for name in part.coords if name not in (*dims, *labels)])
        frame = part.to_dataframe(dims).reset_index()
        counts = [dim for dim in dims if frame[dim].dtype.kind in "iu"]
        frames.append(frame.astype(dict.fromkeys(counts, "Int64")))
        progress(done, len(groups))
    table = pd.concat(frames).sort_values("point", kind="stable")
    axes = dict.fromkeys(dim for dims in groups for dim in dims[1:])
    first = [name for name in dict.fromkeys([*_OF_A_POINT, *axes, *labels]) if name in table]
    for name in (name for name in axes if table[name].dtype == object):  # another calendar's dates
        table[name] = table[name].map(lambda time: getattr(time, "isoformat", lambda: time)())
    return table[[*first, *(name for names in groups.values() for name in names)]]

"""A conversion from start to end."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from os import fspath
from pathlib import Path
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from estran import coamps, hycom
from estran._io.caching import KeepingLast
from estran._io.cluster import run_in_order
from estran._io.inputs import noting_inputs
from estran._io.options import warn_no_effect
from estran._io.output import Outputs
from estran._io.progress import Progress, silent
from estran._io.rounding import any_rounded, warn_unless_rounded
from estran._io.source import StrPath
from estran.backend import IN_A_FOLDER
from estran.cf.accumulations import TOTAL
from estran.detect import identify
from estran.errors import InputError, UnknownFieldError, located
from estran.hycom.pair import stem_of
from estran.sources import selection
from estran.sources.listing import listed
from estran.sources.outline import Series, Survey, join, survey
from estran.workflows.convert.grib2 import Export, Message, packed
from estran.workflows.convert.streaming import stream
from estran.workflows.endings import format_by_ending, is_of_another_format
from estran.workflows.extraction import Extraction
from estran.workflows.opening import open_plain
from estran.workflows.regridding import regrid

FORMATS = ("netcdf", "zarr", "hycom", "csv", "grib2")
_GRIB_BITS = 24
_PACKED = ("fa", "grib", "netcdf")


@dataclass(frozen=True)
class _Reader:
    """Opens a file and selects from it, here or on a worker."""

    open_all: Callable[[str], xr.Dataset]
    fields: Sequence[str] = ()
    levels: Sequence[selection.Level] = ()
    box: Sequence[float] | None = None
    cutout: selection.Cutout | None = None

    def open(self, path: str) -> xr.Dataset:
        dataset = self.open_all(path)
        with located(path):
            if self.box is not None:
                dataset = (self.cutout or selection.find_cutout(dataset, self.box)).cut(dataset)
            dataset = selection.select_fields(dataset, self.fields) if self.fields else dataset
            return selection.select_levels(dataset, self.levels) if self.levels else dataset

    def survey(self, in_series: bool, path: str) -> Survey:
        with located(path):
            return survey(path, self.open(path), in_series)


@noting_inputs()
def convert(
    sources: StrPath | Sequence[StrPath],
    output: StrPath,
    *,
    fields: str | Sequence[str] = (),
    levels: Sequence[selection.Level] = (),
    box: Sequence[float] | None = None,
    lonlat: float | None = None,
    pressures: ArrayLike | None = None,
    heights: ArrayLike | None = None,
    deaccumulate: bool = False,
    format: str | None = None,
    compression: int = 1,
    bits: int | None = None,
    round: bool = False,
    overwrite: bool = False,
    scheduler: Any = None,
    progress: Progress = silent,
    **options: Any,
) -> list[Path]:
    """Write one file, or a series joined along time, as netCDF, Zarr, GRIB2, HYCOM pairs or CSV.

    Parameters
    ----------
    sources : path or list of paths
        Files, patterns, folders or uncompressed tar archives.
    output : path
        The file to write. A series of HYCOM archives gives a pair for each time, named
        `OUTPUT.YYYY_DDD_HH`.
    fields : str or list of str, optional
        Names or shell patterns, the Dataset's or the file's own, in any case. By default all.
        `total_precipitation` is summed from its parts if it is named.
    levels : list of float or (low, high), optional
        The values of the vertical coordinates to keep, or ranges with both ends. By default all.
    box : (west, east, south, north), optional
        In degrees. The smallest part of the grid that holds it is kept; with `lonlat`, it is the
        extent of the new grid.
    lonlat : float, optional
        Interpolate to a regular grid of so many degrees, as `estran.to_grid` does.
    pressures, heights : array_like, optional
        Go to these levels, as `estran.to_levels` does: in Pa, or in metres above the ground.
    deaccumulate : bool, default False
        Turn each sum since the start of the run into its gain since the time before.
    format : str, optional
        "netcdf", "zarr", "grib2", "hycom", or "csv" for a table of observations. By default the
        ending of `output` tells. With no known ending it is netCDF, but netCDF that was made from
        a HYCOM pair goes back to one.
    compression : int, default 1
        From 0, for none, to 9. GRIB2 has simple packing at 0, and CCSDS above it.
    bits : int, optional
        GRIB2: the bits of a value; by default 24.
    round : bool, default False
        End each value in zero bits, so that it compresses well. It moves by at most a quarter of
        its packing's step. This is for the packed fields of FA, GRIB and netCDF, copied to netCDF
        or Zarr on their own grid and levels.
    overwrite : bool, default False
        Replace an output that exists.
    scheduler : str or distributed.Client, optional
        The Dask cluster that does the work, or its address. By default it is done here.
    progress : callable, optional
        Called with the steps done and the steps in all.
    **options
        `depths` goes to these metres below the sea surface, as `estran.to_levels` does. The rest
        are for opening files: `member`, `mmap`, `limits`, the format's options that `estran.open`
        lists, and the `zone`, `halo`, `stack` and `dtype` of its `to_xarray`. `grid` may also be
        the mesh mask, grid or static file of NEMO, ROMS or MOM6.

    Returns
    -------
    list of pathlib.Path
        What was written.

    Examples
    --------
    >>> from estran.workflows.convert import convert
    >>> convert("fa/forecast+*.fa", "run.nc", fields=["CLS*", "MSLPRESSURE"])
    [PosixPath('run.nc')]
    >>> with estran.open("run.nc") as f:
    ...     f.read("CLSTEMPERATURE").shape
    (3, 29, 37)
    """
    paths = listed(sources, IN_A_FOLDER, options.get("limits"), options.pop("member", None))
    if format not in (None, *FORMATS) or not 0 <= compression <= 9:
        raise InputError(f"give a format of {', '.join(FORMATS)} and a compression of 0 to 9")
    if scheduler is not None:  # workers have another working directory
        paths = [str(Path(path).absolute()) for path in paths]
        named = {key: options[key] for key in ("grid", "depth") if options.get(key)}
        options |= {key: Path(path).absolute() for key, path in named.items()}
    kind = identify(paths[0], limits=options.get("limits"))[0]
    if kind.name == "lfi":
        cause = "it holds no field: this LFI file describes no grid, so its articles are bare words"
        raise InputError(cause, file=paths[0])
    fields = [fields] if isinstance(fields, str) else fields
    vertical = {"pressures": pressures, "heights": heights}
    vertical["depths"] = None if kind.name == "hycom" else options.pop("depths", None)
    is_made = any(asked is not None for asked in (lonlat, *vertical.values()))
    open_all = KeepingLast(partial(open_plain, options=options))
    if is_made := is_made or deaccumulate or TOTAL in fields:
        job = Extraction(paths, fields, options, deaccumulate)
        job.to_levels(**vertical)
        if lonlat is not None:
            regrid(job, lonlat, box, None, "linear")
        paths, box = paths[:1], box if lonlat is None else None
        open_all, fields = KeepingLast(partial(_standing_for_all, job.result())), ()
    format = format or _format_of(output, paths[0], open_all)
    if is_made or format not in ("netcdf", "zarr") or kind.name not in _PACKED:
        why = "but on the packed fields of FA, GRIB and netCDF, copied to netCDF or Zarr"
        warn_no_effect(why, output, round=round)
        round = False
    elif round:
        open_all = KeepingLast(partial(open_plain, options=options | {"round": True}))
    reader, first = _Reader(open_all, fields, levels, box), open_all(paths[0])
    idle = {"bits": None if format == "grib2" else bits}
    if format in ("csv", "hycom"):
        idle |= {"compression": compression != 1, "scheduler": scheduler}
    warn_no_effect(f"on the format {format}", output, **idle)
    if format == "grib2":
        warn_no_effect("on GRIB2 above 1, which is CCSDS", output, compression=compression > 1)
    if box is not None and "obs" not in first.dims:  # a grid is searched once for the whole series
        with located(paths[0]):
            reader = replace(reader, cutout=selection.find_cutout(first, box))
    with noting_inputs(paths) as inputs, Outputs(overwrite=overwrite, inputs=inputs) as outputs:
        draft = None if format == "hycom" else outputs.stage(output)
        if draft and format == "csv":
            coamps.write_csv(draft, _table(reader, paths))
            return [Path(output)]
        surveys = run_in_order(
            partial(reader.survey, len(paths) > 1), paths, scheduler if paths[1:] else None
        )
        series, opened = join(surveys, reader.open), KeepingLast(reader.open)
        _check_fields(series.variables, reader, paths[0])
        if _has_no_field(series):
            raise InputError("there is no field to convert", file=paths[0])
        if round and any_rounded(first.variables):  # if not, opening it has said so
            warn_unless_rounded(series.variables, paths[0])
        if draft and format == "grib2":
            packing = "ccsds" if compression else "simple"
            pack = partial(packed, opened, packing, _GRIB_BITS if bits is None else bits)
            _write_messages(opened, paths, series, draft, pack, scheduler, progress)
            return [Path(output)]
        if draft is None:
            return _write_pairs(reader, paths, output, outputs, progress)
        with located(output):
            stream(paths, opened, series, draft, format, compression, scheduler, progress)
    return [Path(output)]


def _standing_for_all(made: xr.Dataset, _: str) -> xr.Dataset:
    """What was worked out from all the files."""
    return made


def _write_messages(
    open_file: Callable[[str], xr.Dataset],
    paths: list[str],
    series: Series,
    draft: Path,
    pack: Callable[[Message], bytes],
    scheduler: Any,
    progress: Progress,
) -> None:
    export = Export()

    def messages() -> Iterator[Message]:
        for number, path in enumerate(paths):
            with located(path):
                yield from export.messages(open_file(path), path, partial(series.takes, number))
            progress(number + 1, len(paths))

    with draft.open("wb") as file:
        file.writelines(run_in_order(pack, messages(), scheduler, is_kept=True))
        export.report(paths[0], file.tell())


def _write_pairs(
    reader: _Reader, paths: list[str], output: StrPath, outputs: Outputs, progress: Progress
) -> list[Path]:
    """One pair; or for a series of archives, one a time, named `OUTPUT.YYYY_DDD_HH`."""
    states, stem = [], stem_of(fspath(output))
    for dataset in map(reader.open, paths):
        is_split = (
            dataset.attrs.get("hycom_kind") in ("archive", "restart") and "time" in dataset.dims
        )
        count = dataset.sizes["time"] if is_split else 0
        states += [dataset.isel(time=[number]) for number in range(count)] or [dataset]
    stems = [stem] if len(states) == 1 else [stem + _date_suffix(state) for state in states]
    if len(set(stems)) < len(stems):
        raise InputError("several of the inputs would be written under one name", file=output)
    for number, (state, name) in enumerate(zip(states, stems, strict=True), 1):
        hycom.write_dataset(state, name, outputs=outputs)
        progress(number, len(states))
    return [Path(name + ending) for name in stems for ending in (".a", ".b")]


def _table(reader: _Reader, paths: list[str]) -> xr.Dataset:
    """The observations of all the files, one after the other."""
    tables = []
    for path in paths:
        if "obs" not in (dataset := reader.open(path)).dims:
            raise InputError("only a table of observations can be written as CSV", file=path)
        _check_fields(dataset.variables, reader, path)
        tables.append(dataset.drop_dims(set(dataset.dims) - {"obs"}))
    return xr.concat(tables, "obs", "minimal", "minimal", compat="override", join="outer")


def _date_suffix(state: xr.Dataset) -> str:
    if "time" not in state.coords:
        return ""
    time = state["time"].dt
    parts = (int(part.values.flat[0]) for part in (time.year, time.dayofyear, time.hour))
    return ".{:04}_{:03}_{:02}".format(*parts)


def _format_of(output: StrPath, path: str, open_all: Callable[[str], xr.Dataset]) -> str:
    """By its ending. HYCOM's names have none, so netCDF that was a pair goes back to one."""
    if format := format_by_ending(output):
        return format
    if is_of_another_format(output):
        cause = "its name is that of a format which is not written here; end it in .nc, .zarr"
        raise InputError(f"{cause}, .grib2, .a or .csv, or give `format`", file=output)
    was_pair = identify(path)[0].name == "netcdf" and "hycom_kind" in open_all(path).attrs
    return "hycom" if was_pair else "netcdf"


def _check_fields(kept: Mapping[Any, Any], reader: _Reader, path: str) -> None:
    def names(variables: Mapping[Any, Any]) -> list[str]:
        return [s for key in variables for s in selection.spellings(key, variables[key].attrs)]

    for pattern in reader.fields:
        if not selection.matches(pattern, names(kept)):
            known = names(replace(reader, fields=()).open(path).data_vars)
            raise UnknownFieldError.among(pattern, known, path)


def _has_no_field(series: Series) -> bool:
    """A list of parameters has none either, but its attributes are what it holds."""
    is_list = not series.variables and bool(series.attrs.keys() - {"Conventions"})
    return not is_list and all(outline.is_coordinate for outline in series.variables.values())

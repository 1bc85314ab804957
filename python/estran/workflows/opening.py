"""Opens sources in plain CF, for the jobs that take every field as it is."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from typing import Any

import xarray as xr

from estran._io.handle import Handle
from estran._io.source import StrPath
from estran.backend import IN_A_FOLDER, EstranBackend
from estran.cf.axes import AXES, is_axis_name, time_name
from estran.cf.faces import centred
from estran.detect import identify
from estran.errors import InputError
from estran.sources.listing import listed
from estran.sources.plain import with_warnings
from estran.sources.whole import joined


def open_plain(path: str, options: Mapping[str, Any]) -> xr.Dataset:
    """`options` go to the xarray engine, but for a `grid` that is not HYCOM's."""
    options, grid = dict(options), None
    if "grid" in options and identify(path)[0].name != "hycom":
        grid = options.pop("grid")
    return with_warnings(EstranBackend().open_dataset(path, **options), path, grid)


def open_whole(source: Any, options: Mapping[str, Any]) -> tuple[xr.Dataset, str]:
    """Files joined along time, or a Dataset, with currents at the centres; and a name for it."""
    if isinstance(source, xr.DataArray):
        source = source.to_dataset(name=source.name or "values")
    if isinstance(source, xr.Dataset):
        if others := options.keys() - {"grid"}:
            raise InputError(f"`{min(others)}` is for opening a file, and this is a Dataset")
        name = str(source.encoding.get("source", "the Dataset"))
        return _at_rest(centred(with_warnings(source, name, options.get("grid")), name)), name
    options = dict(options)
    paths = listed(source, IN_A_FOLDER, options.get("limits"), options.pop("member", None))
    if not all(isinstance(path, str) for path in paths):
        raise InputError("a source is a Dataset, or else paths, patterns and folders")

    def open_one(path: str) -> xr.Dataset:
        return centred(open_plain(path, options), path)

    return _at_rest(joined(paths, open_one) if paths[1:] else open_one(paths[0])), paths[0]


def _at_rest(dataset: xr.Dataset) -> xr.Dataset:
    """Without the time along which WRF repeats its positions, if they stay the same."""
    still = {}
    for name, axis in dataset.variables.items():
        is_position = axis.ndim == 3 and any(is_axis_name(name, kind) for kind in AXES)
        if is_position and (time := time_name(dataset, axis.dims)) in axis.dims:
            first: Any = axis.isel({time: 0}).load()
            if all(first.equals(axis.isel({time: k})) for k in range(1, axis.sizes[time])):
                still[name] = first
    return dataset.assign_coords(still)


def files_named(*sources: Any) -> list[StrPath]:
    """The paths among `sources`, and the files that those which are open came from."""
    names = (getattr(s, "encoding", {}).get("source") if hasattr(s, "dims") else s for s in sources)
    paths = (name.path if isinstance(name, Handle) else name for name in names)
    return [path for path in paths if isinstance(path, str | PathLike)]

"""Joins the replies for the pieces of a request. The values stay packed as the server sent them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from estran._io.netcdf_output import new_netcdf
from estran.workflows.fetch.reply import FailedError


def join(paths: Sequence[Path], dim: str | None, joined: Path) -> None:
    """Along `dim`, where `lon` is across the end of the longitudes; or with None, side by side."""
    pieces = [xr.load_dataset(path, engine="netcdf4", decode_cf=False) for path in paths]
    try:
        if dim is None:
            whole = xr.merge(pieces, compat="override", join="exact", combine_attrs="override")
        else:
            if dim == "lon":
                pieces[1] = _past_the_seam(*pieces)
            if dim == "time" and len({piece["time"].attrs.get("units") for piece in pieces}) > 1:
                raise ValueError
            whole = xr.concat(pieces, dim, "minimal", "minimal", "override", join="exact")
            whole = whole.drop_duplicates(dim)
    except (KeyError, IndexError, ValueError):
        raise FailedError("the two halves of the reply do not fit together") from None
    new_netcdf(joined, whole.drop_encoding()).close()


def _past_the_seam(west: xr.Dataset, east: xr.Dataset) -> xr.Dataset:
    lon = east["lon"].variable.copy(data=east["lon"].to_numpy() + 360)
    return east.assign_coords(lon=lon).sel(lon=slice(float(west["lon"][-1]) + 1e-3, None))

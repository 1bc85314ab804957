"""xarray's keywords for decoding, on a Dataset that was made already decoded."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from estran.cf.times import holds_dates

KEYWORDS = (
    *("mask_and_scale", "decode_times", "decode_timedelta", "use_cftime"),
    *("concat_characters", "decode_coords"),
)


def redecoded(dataset: xr.Dataset, keywords: Mapping[str, Any]) -> xr.Dataset:
    """As xarray would open its netCDF with these keywords. The fields stay lazy."""
    asked = {key: value for key, value in keywords.items() if value is not None}
    if all(
        value is True and key not in ("use_cftime", "decode_timedelta")
        for key, value in asked.items()
    ):
        return dataset
    variables, attrs = xr.conventions.encode_dataset_coordinates(dataset)
    for name, variable in variables.items():
        if variable.dtype.kind == "m" or holds_dates(variable):
            bounded = [v for v in dataset.variables.values() if v.attrs.get("bounds") == name]
            variables[name] = _as_numbers(variable, bounded[0] if bounded else variable)
        elif variable.dtype.kind == "f" and keywords.get("mask_and_scale") is False:
            variable.encoding.pop("_FillValue", None)
            variable.attrs.setdefault("_FillValue", variable.dtype.type(np.nan))
    durations = {name: v.dtype.kind == "m" for name, v in dataset.variables.items()}
    asked.setdefault("decode_timedelta", asked.get("decode_times") is not False and durations)
    asked["mask_and_scale"] = False
    result = xr.decode_cf(xr.Dataset(variables, attrs=attrs), **asked)
    result.encoding = dataset.encoding
    return result


def _as_numbers(variable: xr.Variable, like: xr.Variable) -> xr.Variable:
    """Bounds are in the units of their coordinate, which `like` is."""
    if variable.dtype.kind == "m":
        return xr.coders.CFTimedeltaCoder().encode(variable.to_base_variable())
    coder = xr.coders.CFDatetimeCoder()
    units = coder.encode(like.to_base_variable()).attrs["units"]
    stored = variable.to_base_variable().copy(deep=False)
    stored.encoding |= {"units": units, "dtype": np.dtype(np.float64)}
    return coder.encode(stored)

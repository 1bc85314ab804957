"""Innovations as tables: a DataFrame, CSV, and their statistics."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from estran._io.output import writing
from estran._io.source import StrPath
from estran._io.text.table import write_table
from estran.coamps.rows import INTEGERS, NAMES
from estran.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Quality: TypeAlias = Literal["all", "good"] | int | Collection[int]

_GROUPS = {
    "variable": ["vty", "vty_label", "ob_units"],
    "instrument": ["ity", "ity_label"],
    "level": ["level"],
}


def to_dataframe(dataset: xr.Dataset) -> pd.DataFrame:
    """Innovations as a table.

    Parameters
    ----------
    dataset : xarray.Dataset
        From `read_innovations`.

    Returns
    -------
    pandas.DataFrame
        One row an observation, in the file's column order, with codes as nullable integers.

    Examples
    --------
    >>> obs = estran.coamps.read_innovations("coamps/innovations.txt")
    >>> len(estran.coamps.to_dataframe(obs))
    144
    """
    frame = _with_integers(dataset.to_dataframe().reset_index(drop=True))
    first = [name for name in (*NAMES, "time") if name in frame]
    return frame[[*first, *frame.columns.difference(first, sort=False)]]


def _with_integers(frame: pd.DataFrame) -> pd.DataFrame:
    for name in frame.columns.intersection(INTEGERS):
        if ((values := frame[name].dropna()) == values.round().clip(-(2**53), 2**53)).all():
            frame[name] = frame[name].astype("Int64")
    return frame


def write_csv(path: StrPath, table: xr.Dataset | pd.DataFrame, *, overwrite: bool = False) -> None:
    """Write innovations, or their statistics, as CSV.

    Text that a spreadsheet would run as a formula gets a leading apostrophe, and stays text.

    Parameters
    ----------
    path : path
        The file to make.
    table : xarray.Dataset or pandas.DataFrame
        From `read_innovations` or `statistics`.
    overwrite : bool, default False
        Replace an output that exists.

    Examples
    --------
    >>> estran.coamps.write_csv("obs.csv", estran.coamps.read_innovations("coamps/innovations.txt"))
    """
    with writing(path, overwrite=overwrite) as draft:
        write_table(to_dataframe(table) if hasattr(table, "data_vars") else table, draft)


def statistics(
    dataset: xr.Dataset,
    *,
    by: Sequence[str] = ("variable", "instrument", "level"),
    quality: Quality = "all",
) -> pd.DataFrame:
    """How far the background was from each group of observations.

    Parameters
    ----------
    dataset : xarray.Dataset
        From `read_innovations`. Rows with no `iv` are left out.
    by : sequence of str, default ("variable", "instrument", "level")
        Any of those. An observation's level is the nearest of the file's, in the logarithm of
        pressure.
    quality : str, int or collection of int, default "all"
        Keep "all" rows, the "good" ones (`chk` of 0 or below), or those with these flags.

    Returns
    -------
    pandas.DataFrame
        A row for each group, with the `count`, `mean` and `rms` of its innovations, in their own
        units.

    Examples
    --------
    >>> obs = estran.coamps.read_innovations("coamps/innovations.txt")
    >>> list(estran.coamps.statistics(obs, by=["instrument"], quality="good").columns)
    ['ity', 'ity_label', 'count', 'mean', 'rms']
    """
    import pandas as pd

    by = [by] if isinstance(by, str) else by
    if not by or not set(by) <= _GROUPS.keys():
        raise InputError(f"by must name some of {', '.join(_GROUPS)}")
    keys = [key for group in _GROUPS if group in by for key in _GROUPS[group]]
    innovation = dataset["iv"].to_numpy()
    columns = {key: dataset[key].to_numpy() for key in keys if key != "level"}
    if "level" in by:
        columns["level"] = _nearest_levels(dataset["p"].to_numpy(), dataset.attrs["pranal"])
    with np.errstate(over="ignore"):
        frame = pd.DataFrame(columns | {"iv": innovation, "square": innovation**2})
    kept = frame[has_quality(dataset, quality) & np.isfinite(innovation)]
    groups = kept.groupby(keys, dropna=False)
    table = groups.agg(count=("iv", "size"), mean=("iv", "mean"), rms=("square", "mean"))
    table["rms"] **= 0.5
    return _with_integers(table.reset_index())


def has_quality(dataset: xr.Dataset, quality: Quality) -> NDArray[np.bool_]:
    flags = dataset["chk"].to_numpy()
    if not isinstance(quality, str):
        return np.isin(flags, list(quality) if isinstance(quality, Collection) else quality)
    if quality not in ("all", "good"):
        raise InputError(f"quality is 'all', 'good' or flags, not {quality!r}")
    return flags <= 0 if quality == "good" else np.ones(len(flags), bool)


def _nearest_levels(pressure: NDArray[np.float64], levels: Any) -> NDArray[np.float64]:
    ordered = np.unique(np.ravel(levels))
    ordered = ordered[ordered > 0]
    if not len(ordered):
        return np.full(len(pressure), np.nan)
    edges = np.sqrt(ordered[:-1]) * np.sqrt(ordered[1:])
    return np.where(pressure > 0, ordered[np.searchsorted(edges, pressure)], np.nan)

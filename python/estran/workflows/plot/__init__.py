"""Pictures of any file: maps, time series and innovation statistics. Nothing is downloaded."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from estran import detect
from estran._io.handle import Handle
from estran._io.inputs import noting_inputs
from estran._io.options import warn_no_effect
from estran._io.output import writing
from estran._io.source import StrPath
from estran.cf.faces import centred
from estran.coamps.tables import Quality
from estran.errors import InputError, import_extra, located
from estran.limits import LimitsLike
from estran.sources.plain import with_warnings
from estran.workflows.opening import files_named
from estran.workflows.plot import charts
from estran.workflows.plot.choice import Request, choose
from estran.workflows.plot.style import SETTINGS, SUFFIXES, Scale, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["plot"]


@noting_inputs()
def plot(
    source: Any,
    field: str | None = None,
    output: StrPath | None = None,
    *,
    level: float | None = None,
    time: int | str | None = None,
    select: Mapping[str, Any] | None = None,
    arrows: bool = False,
    cmap: str | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    quality: Quality = "all",
    grid: StrPath | None = None,
    overwrite: bool = False,
    limits: LimitsLike = None,
) -> Figure:
    """Draw a map of a field, time series at points, or the statistics of innovations.

    It needs the `plot` extra.

    Parameters
    ----------
    source : path, handle or Dataset
        A file of any format.
    field : str, optional
        A variable, or the file's own name for a field, such as "S010TEMPERATURE"; or "wind",
        "current" or a pair "U,V", for the speed with arrows. By default the first field.
    output : path, optional
        Save the figure there, as `.png`, `.jpg`, `.pdf` or `.svg`.
    level : float, optional
        A model level, layer, pressure (Pa in FA), height or depth that the file holds. By default
        the one nearest the surface.
    time : int or str, optional
        A date, or a position from 0, where -1 is the last. By default the first.
    select : mapping, optional
        A value along any other dimension, as ``{"month": 7}``. By default the first.
    arrows : bool, default False
        Add the wind or the current of the same level.
    cmap : str, optional
        A matplotlib colour map; by default one that suits the quantity.
    vmin, vmax : float, optional
        The ends of the colour scale, in the units that are shown: hPa for air pressure.
    quality : str, int or collection of int, default "all"
        Of innovations: "all", the "good" ones (`chk` of 0 or below), or those with these flags.
    grid : path, optional
        The model's grid file, if it is not found beside the data.
    overwrite : bool, default False
        Replace an output that exists.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from estran.workflows.plot import plot
    >>> figure = plot("fa/forecast+0001.fa", "CLSTEMPERATURE", "map.png", arrows=True)
    """
    matplotlib = import_extra("matplotlib", "plot")
    suffix = "png" if output is None else Path(output).suffix[1:].lower()
    if suffix not in SUFFIXES:
        raise InputError(f"a picture's name ends in one of {', '.join(SUFFIXES)}", file=output)
    if cmap is not None and cmap not in matplotlib.colormaps:
        raise InputError(f"matplotlib has no colour map {cmap!r}")
    handle, dataset, name = _opened(source, grid, limits)
    is_pair = handle is not None and handle.format == "hycom"
    dataset = centred(with_warnings(dataset, name, None if is_pair else grid, limits), name)
    figure: Figure = import_extra("matplotlib.figure", "plot").Figure(layout="compressed")
    request = Request(field, level, time, dict(select or {}), arrows)
    with matplotlib.rc_context(SETTINGS), located(name):
        _draw(figure, handle, dataset, request, Scale(cmap, vmin, vmax), quality)
        figure.supxlabel(plain(Path(name).name), x=0.995, ha="right", fontsize=8, color="0.4")
        if output is not None:
            with (
                noting_inputs(files_named(source)) as inputs,
                writing(output, overwrite=overwrite, inputs=inputs) as draft,
            ):
                figure.savefig(draft, format=suffix, dpi=120, bbox_inches="tight")
    return figure


def _opened(
    source: Any, grid: StrPath | None, limits: LimitsLike
) -> tuple[Handle | None, xr.Dataset, str]:
    if isinstance(source, xr.Dataset):
        return None, source, str(source.encoding.get("source", ""))
    if not isinstance(source, Handle):
        found, file = detect.identify(source, limits=limits)
        # An excerpt is worth a picture too, and the picture gives the count.
        options: dict[str, Any] = {"coamps": {"allow_short": True}, "hycom": {"grid": grid}}
        source = found.open(file, **options.get(found.name, {}))
    if source.format in ("log", "input", "control"):
        raise InputError("it holds no field to draw; `estran info` shows it", file=source.name)
    return source, source.to_xarray(), source.name


def _draw(
    figure: Figure,
    handle: Handle | None,
    dataset: xr.Dataset,
    request: Request,
    scale: Scale,
    quality: Quality,
) -> None:
    if charts.holds_innovations(dataset):
        dataset = charts.of_quality(dataset, quality)
        if charts.draw_statistics(figure, dataset, request.field):
            idle = request._replace(field=None)._asdict() | scale._asdict()
            warn_no_effect("on the statistics of innovations", **idle)
            return
    else:
        warn_no_effect("but on innovations", quality=quality != "all")
    chosen = choose(dataset, request)
    if chosen.is_map:
        from estran.workflows.plot.maps import draw_map  # it needs matplotlib

        draw_map(figure, dataset, chosen, scale, handle)
    else:
        warn_no_effect("but on a map", **scale._asdict())
        charts.draw_lines(figure, chosen)

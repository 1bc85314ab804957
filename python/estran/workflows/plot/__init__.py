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
    """Draw a field of a file, a handle or a Dataset, and save the figure if `output` is given.

    The other arguments are the options of `estran plot`, which docs/plot.md describes.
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

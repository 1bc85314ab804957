"""A nesting as the text files of HYCOMextract."""

from __future__ import annotations

from contextlib import ExitStack
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from estran._io.text import format_rows
from estran.cf.roles import PROFILES
from estran.cf.times import Time
from estran.errors import printable
from estran.nest import Weights, depth_mean
from estran.sampling.points import Points
from estran.sampling.sampler import Sample, Sampler
from estran.targets.case import Case

_NODE_LINE = "i10,2(1x,f12.6),4(1x,i6)"
_VALUE_LINE = "f12.4,1x,f13.6"
_LINES_PER_WRITE = 1 << 19

# The product's uvel and vvel are baroclinic, so the totals must not pass for them.
_WORDS = {
    "temperature": "temp",
    "salinity": "salt",
    "u": "uvel_total",
    "v": "vvel_total",
    "ssh": "ssh",
}


def write_heading(file: BinaryIO, source: str, thickness: str | None = None) -> None:
    """With `thickness`, that of the 3-D layout."""
    lines = [f"Data extracted from {source}"]
    if thickness is not None:
        lines.append(f"Layer thicknesses from {thickness}")
    lines += ["", "n, lon, lat, itrue, jtrue, idata, jdata", "depth, extracted value", ""]
    file.write("".join(f"{printable(line)}\n" for line in lines).encode())


def write_nodes(file: BinaryIO, nodes: Points, weights: Weights, values: NDArray[Any]) -> None:
    """A line for each node, then one for each of its values: `(node,)` or `(node, sigma)`."""
    indices = [
        index + 1 for points in (weights.cells, weights.donors) for index in weights.ij(points)
    ]
    places = np.column_stack([nodes.ids, nodes.lon, nodes.lat, *indices])
    fractions = (1 - nodes.levels) / 2 if values.ndim == 2 else np.ones(1)
    step = max(_LINES_PER_WRITE // len(fractions), 1)
    for first in range(0, len(nodes), step):
        run = slice(first, first + step)
        depths = np.outer(nodes.depth[run], fractions)
        pairs = np.stack([depths, values[run].reshape(depths.shape)], axis=-1)
        # Lines of a fixed width can be interleaved as rows of bytes.
        parts = [_by_node(places[run], _NODE_LINE), _by_node(pairs, _VALUE_LINE)]
        file.write(np.hstack(parts).data)


def _by_node(values: NDArray[Any], layout: str) -> NDArray[np.uint8]:
    return np.frombuffer(b"".join(format_rows(values, layout)), np.uint8).reshape(len(values), -1)


def write(case: Case) -> None:
    nesting, boundary = case.nesting, case.nesting.boundary()
    is_daily = not any(time.hour or time.minute or time.second for time in case.times)
    date = "%Y%m%d" if is_daily else "%Y%m%dT%H%M%S"
    has_initial = nesting.is_whole_mesh and boundary is not None
    if has_initial:
        files = _start(case, case.times[0], f"_{date}", case.stack)
        for _, part, sample in case.initial():
            _write(files, part, sample)
    # Without a boundary, as the 2010 program would be run: on all the nodes, for every day.
    sampler, ending = (
        boundary or nesting.sampler,
        f"_boundary_{date}" if has_initial else f"_{date}",
    )
    for time, sample in zip(case.times, case.records(sampler), strict=True):
        with ExitStack() as stack:
            _write(_start(case, time, ending, stack), sampler, sample)


def _start(
    case: Case, time: Time, ending: str, stack: ExitStack
) -> dict[tuple[str, bool], BinaryIO]:
    """The files of one time, by their variable and whether they hold its depth mean."""
    files: dict[tuple[str, bool], BinaryIO] = {}
    for name in case.nesting.ocean.variables:
        sources = case.files(name, time)
        thickness = sources.pop("thickness", ["none: the source is on depth levels"])
        source = " and ".join(dict.fromkeys(file for names in sources.values() for file in names))
        for is_mean in (False, True) if name in PROFILES else (False,):
            path = case.stage(_WORDS[name] + "_mean" * is_mean + time.strftime(ending))
            files[name, is_mean] = file = stack.enter_context(path.open("wb"))
            is_3d = name in PROFILES and not is_mean
            write_heading(file, source, " and ".join(thickness) if is_3d else None)
    return files


def _write(files: dict[tuple[str, bool], BinaryIO], sampler: Sampler, sample: Sample) -> None:
    weights = (sample.weights or sampler.weights).weights
    for (name, is_mean), file in files.items():
        values = depth_mean(sample.fields[name], sampler.sigma) if is_mean else sample.fields[name]
        write_nodes(file, sampler.nodes, weights, values)

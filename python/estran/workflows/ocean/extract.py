"""One field of one file onto a grid file, as a run of HYCOMextract does it."""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from estran._io.inputs import noting_inputs
from estran._io.output import Outputs
from estran._io.source import StrPath
from estran.adcirc import Mesh
from estran.adcirc.fort15 import read_sigma
from estran.cf.times import Time, stamp
from estran.errors import InputError, located
from estran.nest import Weights, depth_mean, sigma_levels
from estran.sampling.methods import Method, Profiler
from estran.sampling.points import Points
from estran.sampling.water import Water
from estran.sampling.weights import weights_for
from estran.sources.ocean import ocean_reading
from estran.sources.origin import Origin
from estran.sources.series import UNDATED, Part, Snapshot
from estran.sources.state import State
from estran.targets.hycomextract import write_heading, write_nodes

_SEVERAL = "nest it to the format hycomextract instead"


class Layers(NamedTuple):
    """What 3-D data need."""

    thickness: str
    in_pascals: bool
    sigma: NDArray[np.float64]
    mean_output: str | None


def listed_sigma(path: StrPath, count: int | None = None) -> NDArray[np.float64]:
    """The levels in a file, which must number `count` if that is given."""
    levels = read_sigma(path)
    with located(path):
        if count not in (None, len(levels)):
            raise InputError(f"it lists {len(levels)} levels, not {count}")
        return sigma_levels(levels, igc=0)


def extract(
    source: str,
    mesh: Mesh,
    h0: float,
    output: StrPath,
    layers: Layers | None = None,
    *,
    allow_outside: bool = False,
    overwrite: bool = False,
) -> None:
    """Write the field as it is in its file: a baroclinic velocity stays baroclinic."""
    nodes = Points.on_sigma(mesh, h0, layers.sigma if layers else np.empty(0))
    snapshot = _snapshot(source, layers)
    with (
        noting_inputs([mesh.name, *snapshot.files()]) as inputs,
        Outputs(overwrite=overwrite, inputs=inputs) as outputs,
        snapshot.open() as state,
    ):
        weights = weights_for(nodes, state, allow_outside).weights

        def write(path: StrPath, values: NDArray[Any], layers: Layers | None = None) -> None:
            with outputs.stage(path).open("wb") as file:
                write_heading(file, source, layers.thickness if layers else None)
                write_nodes(file, nodes, weights, values)

        if layers is None:
            write(output, weights.interpolate(state.array("data").surface))
            return
        profiles = _profiles(state, weights, nodes, layers)
        write(output, profiles, layers)
        if layers.mean_output is not None:
            write(layers.mean_output, depth_mean(profiles, layers.sigma))


def _snapshot(source: str, layers: Layers | None) -> Snapshot:
    origin = Origin(source, source, ocean_reading(lone_role="data"))
    part, levels, time = _contents(origin, "data", f"it holds several fields; {_SEVERAL}")
    if levels == 0 if layers else levels > 1:
        cause = f"it is {2 if layers else 3}D data, but the answers say otherwise"
        raise InputError(cause, file=source)
    parts = {"data": part}
    if layers is not None:
        origin = Origin(layers.thickness, layers.thickness, ocean_reading())
        parts["thickness"], _, own = _contents(origin, "thickness", "it holds no layer thickness")
        if own != time:
            dates = f"of {stamp(own)}, and the data of {stamp(time)}"
            warnings.warn(f"the layer thicknesses are {dates}", stacklevel=3)
    return Snapshot(time, parts)


def _contents(origin: Origin, role: str, absence: str) -> tuple[Part, int, Time]:
    """Where a field is, its number of levels, and its time."""
    with origin.open() as (fields, *_), located(origin.name):
        if role not in fields:
            raise InputError(absence)
        if len(moments := fields[role].moments()) != 1:
            raise InputError(f"it holds several times; {_SEVERAL}")
        place, time, _ = moments[0]
        return Part(origin, place), fields[role].values.sizes.get("level", 0), time or UNDATED


def _profiles(state: State, weights: Weights, nodes: Points, layers: Layers) -> NDArray[Any]:
    water = Water(state, weights.topology, weights.points)
    if water.thickness[1] != layers.in_pascals:
        unit, flag = ("metres", 1) if layers.in_pascals else ("pascals", 2)
        cause = f"its thicknesses are in {unit}, so the conversion flag must be {flag}"
        raise InputError(cause, file=layers.thickness)
    profiler = Profiler(water, weights, nodes, Method("hycomextract"))
    return profiler.nest("data", water.columns("data"))[0]

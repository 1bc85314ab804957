"""A source, a mesh and a schedule, joined."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from estran._io.options import no_effect
from estran._io.progress import Progress, silent
from estran._io.source import StrPath
from estran.adcirc import Mesh
from estran.cf.roles import POTENTIAL, PROFILES, ROLES
from estran.cf.schedule import Step
from estran.cf.timeline import Period, Timeline
from estran.cf.times import DurationLike, Time, TimeLike
from estran.errors import InputError
from estran.limits import LimitsLike
from estran.nest import sigma_levels
from estran.sampling.metadata import as_dataset
from estran.sampling.methods import Method
from estran.sampling.points import Points
from estran.sampling.records import records
from estran.sampling.sampler import Sample, Sampler
from estran.sampling.temperature import KINDS, TITLES
from estran.sampling.tides import detidable, tide_at
from estran.sampling.weights import OceanWeights, reused, weights_for
from estran.sources.mesh import any_mesh
from estran.sources.ocean import Ocean
from estran.sources.series import Snapshot
from estran.sources.state import State

_LEVELS, _H0 = 21, 5.0

_NEAR_THE_SURFACE = 25.0


def nest_ocean(
    sources: Any,
    mesh: Mesh | StrPath,
    sigma: ArrayLike = _LEVELS,
    h0: float = _H0,
    nodes: Literal["all", "open_boundary"] = "all",
    **options: Any,
) -> xr.Dataset:
    """An ocean model's output on the nodes and sigma levels of a mesh.

    Every record is held in memory. `estran.workflows.ocean.write_nesting` streams them into a
    model's files.

    Parameters
    ----------
    sources : path, pattern, folder, Dataset, or a list of them
        HYCOM archives, or the netCDF of an ocean on a structured grid.
    mesh : estran.adcirc.Mesh or path
        In degrees. A file is a fort.14, a `.2dm`, an hgrid.gr3 or a CASE_grd.dat.
    sigma : int or array_like, default 21
        A number of evenly spaced levels, or the levels from -1 at the bottom to 1, as from
        `estran.nest.sigma_levels`.
    h0 : float, default 5.0
        The least depth of a column, in metres.
    nodes : {"all", "open_boundary"}
        The second gives the open boundary alone, in ADCIRC's order.
    **options
        Those of `estran.workflows.ocean.Nesting`, which explains them:
        - times: `start`, `end`, `interval`, `max_gap`
        - values: `method`, `reach`, `detide`, `temperature`, `allow_outside`
        - sources: `grid`, `select`, `limits`
        - the work: `weights`, `scheduler`, `progress`

    Returns
    -------
    xarray.Dataset
        `temperature` (°C), `salinity` (psu), and `u` and `v` (m/s, east and north) on (time, node,
        sigma); `ssh` (m), `u_mean` and `v_mean` on (time, node). What the source lacks is left out,
        with a warning.

    Raises
    ------
    InputError
        If nodes or times lie outside the source, or a gap is too long to interpolate across.

    Examples
    --------
    >>> ds = estran.nest_ocean("hycom/archv.*.a", "adcirc/fort.14", sigma=11, interval="12h")
    >>> dict(ds.temperature.sizes)
    {'time': 5, 'node': 336, 'sigma': 11}
    """
    nesting = Nesting(sources, mesh, sigma, h0, nodes, **options)
    nesting._tide()
    dataset = nesting.to_xarray()
    for note in nesting.notes:
        warnings.warn(note, stacklevel=2)
    return dataset


class Nesting:
    """A nesting that is ready to run: its sources are sorted, and its weights computed.

    Dates are datetimes, datetime64 or ISO text, in UTC. A duration is seconds, a timedelta, or text
    such as "90min", "3h" or "1d".

    Parameters
    ----------
    sources : path, pattern, folder, Dataset, or a list of them
        HYCOM archives, or the netCDF of an ocean on a structured grid.
    mesh : estran.adcirc.Mesh or path
        In degrees. A file is a fort.14, a `.2dm`, an hgrid.gr3 or a CASE_grd.dat.
    sigma : int or array_like, default 21
        A number of evenly spaced levels, or the levels from -1 at the bottom to 1.
    h0 : float, default 5.0
        The least depth of a column, in metres.
    nodes : {"all", "open_boundary"}
        The second takes the open boundary alone, in ADCIRC's order. In a grid file that has neither
        elements nor boundaries, every node counts as a boundary node.
    start, end : date, optional
        Of the records; by default those of the source. With either, or with `interval`, records are
        interpolated linearly to an even spacing.
    interval : duration, optional
        Between records; by default the source's.
    max_gap : duration, default "48h"
        The longest gap in the source to interpolate across.
    method : {"depth", "hycomextract"}
        The first mixes values only at one depth, and lengthens a short column from the nearest
        deeper one. The second is the 2010 report's, which mixes along the source's layers.
    reach : float, optional
        How far away that deeper column may be, in km; by default 500.
    detide : bool, default False
        Filter the tide out of the sea level and the currents, for a model that has its own.
    temperature : {"potential", "in_situ"}
        The kind to give.
    allow_outside : bool, default False
        Fill nodes outside the source from its nearest wet point, rather than refuse them.
    weights : OceanWeights or path, optional
        The `weights` of an earlier nesting, or the file that they were saved in.
    grid : path, optional
        The model's grid file, if it is not found: HYCOM's `regional.grid`, NEMO's mesh mask, the
        grid of ROMS or the static file of MOM6.
    select : mapping, optional
        A value on each further axis of the sources, as ``{"member": 3}``.
    scheduler : str or distributed.Client, optional
        A Dask cluster or its address, to work on several times at once.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.
    progress : callable, optional
        Called with the steps done and the steps in all.

    Attributes
    ----------
    notes : list of str
        What a user should know about the result.
    steps : list
        One for each record, with its `time` and the source's times around it.
    temperature : str
        The standard name of the temperature that the result holds.
    weights : OceanWeights
        Those in use, which can be saved.
    is_whole_mesh : bool
        Whether `nodes` is "all".
    ocean : object
        The sources, sorted by field and time.
    sampler : object
        The nodes with their levels and weights, for `series`.

    Examples
    --------
    >>> from estran.workflows.ocean import Nesting
    >>> Nesting("hycom", "adcirc/fort.14", 11, nodes="open_boundary", interval="6h")
    <estran nesting onto 'adcirc/fort.14': 9 times, 21 nodes, 11 levels>
    """

    def __init__(
        self,
        sources: Any,
        mesh: Mesh | StrPath,
        sigma: ArrayLike = _LEVELS,
        h0: float = _H0,
        nodes: Literal["all", "open_boundary"] = "all",
        *,
        start: TimeLike | None = None,
        end: TimeLike | None = None,
        interval: DurationLike | None = None,
        max_gap: DurationLike = "48h",
        method: Literal["depth", "hycomextract"] = "depth",
        reach: float | None = None,
        detide: bool = False,
        temperature: Literal["potential", "in_situ"] = "potential",
        allow_outside: bool = False,
        weights: OceanWeights | StrPath | None = None,
        grid: StrPath | None = None,
        select: Mapping[str, Any] | None = None,
        scheduler: Any = None,
        limits: LimitsLike = None,
        progress: Progress = silent,
    ) -> None:
        if temperature not in KINDS:
            raise InputError(f"temperature is {' or '.join(KINDS)}, not {temperature!r}")
        self.mesh = any_mesh(mesh, limits=limits)
        self.sigma = sigma_levels(sigma, igc=0 if np.ndim(sigma) else 1)
        self.h0 = h0
        self.is_whole_mesh = nodes == "all"
        every_node, chosen = Points.on_sigma(self.mesh, h0, self.sigma), _chosen(self.mesh, nodes)
        recipe = Method.of(method, reach)
        self.ocean = ocean = Ocean(sources, grid, limits, progress, select)
        period = Period(start, end, interval, max_gap)
        self._timeline = Timeline(ocean.files, period, ["ssh"], ocean.incomplete)
        self.interval, self.steps = (
            self._timeline.interval,
            self._timeline.steps(ocean.variables[0]),
        )
        self._detided, filtering = detidable(ocean) if detide else ([], [])
        self.notes = [*ocean.notes, *self._timeline.notes, *recipe.notes(), *filtering]

        self._scheduler, self._progress = scheduler, progress
        with self.first_snapshot.open() as state:
            self.temperature = self._temperature_kind(state, KINDS[temperature])

            self._note_what_is_missing(state)
            target = every_node.subset(chosen)
            if weights is None:
                self.weights = weights_for(target, state, allow_outside)
            else:
                saved = (
                    weights
                    if isinstance(weights, OceanWeights)
                    else OceanWeights.load(weights, limits=limits)
                )
                self.weights = reused(saved, state, every_node, chosen, allow_outside)
        self.sampler = Sampler(target, self.weights, self.temperature, recipe, allow_outside)

    @property
    def first_snapshot(self) -> Snapshot:
        """The source at the first record, or just before it. Its `open()` gives the fields."""
        track = self.ocean.tracks(self.ocean.variables)[0]
        return self.ocean.snapshot(track, self.steps[0].before)

    @property
    def variables(self) -> list[str]:
        """The names in the result."""
        held = self.ocean.variables
        return held + [f"{axis}_mean" for axis in "uv" if axis in held]

    @property
    def gaps(self) -> list[tuple[Any, Any]]:
        """The holes in the source that the records span, each as the times at its ends."""
        return self._timeline.gaps

    def boundary(self) -> Sampler | None:
        """The sampler of the open boundary, for `series`.

        Returns
        -------
        Sampler or None
            None if the mesh has no open boundary.
        """
        if not self.is_whole_mesh:
            return self.sampler
        positions = self.mesh.boundary_nodes
        return self.sampler.subset(positions) if len(positions) else None

    def even_spacing(self) -> float | None:
        """The time between records.

        Returns
        -------
        float or None
            In seconds. A lone record has `interval`, or else None.

        Raises
        ------
        InputError
            If the times are uneven.
        """
        spacing = self._timeline.even_spacing()
        return None if spacing is None else float(spacing.total_seconds())

    def series(self, sampler: Sampler, steps: Sequence[Step]) -> Iterator[Sample]:
        """The records, one by one. Each source time is read once, and two at most are held.

        Parameters
        ----------
        sampler : Sampler
            `sampler`, or what `boundary` gives.
        steps : sequence
            `steps`, or some of them.

        Returns
        -------
        iterator of Sample
            The `fields` of each are arrays on (node, sigma) or (node,), by name.
        """
        return self._records(sampler, [step.time for step in steps])

    def to_xarray(self) -> xr.Dataset:
        """Every record, in memory.

        Returns
        -------
        xarray.Dataset
            As from `nest_ocean`.
        """
        samples, times = self.series(self.sampler, self.steps), self._timeline.times
        dataset = as_dataset(self.sampler, times, self.h0, self.variables, samples, self._progress)
        return dataset.assign_attrs({"comment": " ".join(self.notes)} if self.notes else {})

    def note(self, text: str) -> None:
        """Add to `notes`, unless it is there.

        Parameters
        ----------
        text : str
            A sentence for the user.
        """
        self._note_all([text])

    def _note_all(self, texts: Iterable[str]) -> None:
        self.notes += [text for text in texts if text not in self.notes]

    def _records(
        self, sampler: Sampler, times: Sequence[Time], variables: Sequence[str] | None = None
    ) -> Iterator[Sample]:
        steps = {
            name: self._timeline.steps(name, times)
            for name in self.ocean.variables
            if variables is None or name in variables
        }
        return records(self.ocean, sampler, steps, self._scheduler, self.note, self._detided)

    def _tide(self) -> float | None:
        """Its amplitude in the source, on the open boundary if there is one."""
        amplitude = tide_at(self.ocean, self.boundary() or self.sampler, self.steps[0].time)
        if amplitude and not self._detided:
            self.note(
                f"The source's sea level holds a tide of about {amplitude:.2f} m. If the model has "
                "tides of its own they count twice: turn those off, or give `detide`."
            )
        return amplitude

    def _for_one_case(self, method: str | None, notes: list[str]) -> Nesting:
        """A twin with notes of its own, and with the method that a format may stand for."""
        twin = copy(self)
        recipe = self.sampler.method._replace(name=method or self.sampler.method.name)
        twin.notes = list(dict.fromkeys([*self.notes, *notes, *recipe.notes()]))
        twin.sampler = replace(self.sampler, method=recipe)
        return twin

    def _leave_levels_to(self, format: str) -> None:
        """The report and the picture then show each column at its true depth."""
        self._note_all(no_effect(f"on the format {format}", h0=self.h0 != _H0))
        if not np.array_equal(self.sigma, sigma_levels(_LEVELS, igc=1)):
            self.note(
                f"`levels`, `igc` and `sigma` have no effect on the format {format}: its levels "
                "are those of `vgrid`."
            )
        chosen = _chosen(self.mesh, "all" if self.is_whole_mesh else "open_boundary")
        nodes = Points.on_sigma(self.mesh, 0, self.sigma).subset(chosen)
        self.h0, self.sampler = 0.0, replace(self.sampler, nodes=nodes)

    def _temperature_kind(self, state: State, wanted: str) -> str:
        if "temperature" not in state.fields:
            self._note_all(no_effect("without a temperature", temperature=wanted != POTENTIAL))
            return wanted
        held = str(state.fields["temperature"].values.attrs["standard_name"])
        if held == wanted or "salinity" in state.fields:
            return wanted
        self.note(f"Without salinity the temperature cannot be converted: it is {TITLES[held]}.")
        return held

    def _note_what_is_missing(self, state: State) -> None:
        lacking = [ROLES[name].title for name in (*PROFILES, "ssh") if name not in self.variables]
        if lacking:
            self.note(f"The source has no {', no '.join(lacking)}.")
        for name in PROFILES:
            if name in state.fields and state.fields[name].levels == 1:
                self.note(
                    f"The source's {ROLES[name].title} has one level, which fills the column."
                )
            depths = state.fields[name].depths if name in state.fields else None
            if (
                depths is not None
                and depths.ndim == 1
                and depths.size > 1
                and depths[0] > _NEAR_THE_SURFACE
            ):
                self.note(
                    f"The source begins at {float(depths[0]):g} m, and is held constant above."
                )

    def __repr__(self) -> str:
        sizes = (
            f"{len(self.steps)} times, {len(self.sampler.nodes)} nodes, {len(self.sigma)} levels"
        )
        return f"<estran nesting onto {self.mesh.name!r}: {sizes}>"


def _chosen(mesh: Mesh, nodes: str) -> slice | NDArray[np.intp]:
    if nodes not in ("all", "open_boundary"):
        raise InputError(f"nodes is all or open_boundary, not {nodes!r}")
    if nodes == "open_boundary" and len(mesh.boundary_nodes):
        return mesh.boundary_nodes
    if nodes == "open_boundary" and len(mesh.elements):
        raise InputError("the mesh has no open boundary", file=mesh.name)
    return slice(None)

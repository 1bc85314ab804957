"""What a target of a nesting is given: a folder to write in, and the ocean wherever it asks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from estran._io.netcdf_output import new_netcdf
from estran._io.options import no_effect
from estran._io.output import Outputs
from estran._io.progress import Progress
from estran.cf.times import Time
from estran.geometry.grid import Grid
from estran.geometry.mesh import Mesh
from estran.nest.vertical import Tally
from estran.sampling.nesting import Nesting
from estran.sampling.points import Points
from estran.sampling.sampler import Sample, Sampler
from estran.sampling.weights import weights_at, weights_for

NOT_WRITTEN = "here: the file that it is for is not written"

_VALUES_PER_BLOCK = 3_000_000


class Audit(NamedTuple):
    """Of the first time, for the report."""

    tally: Tally
    values: int
    inversions: int | None


class Case:
    def __init__(
        self, nesting: Nesting, folder: Path, outputs: Outputs, stack: ExitStack, progress: Progress
    ) -> None:
        self.nesting, self.mesh, self.note, self.folder = (
            nesting,
            nesting.mesh,
            nesting.note,
            folder,
        )
        self.times = [step.time for step in nesting.steps]
        self.names: list[str] = []
        """Of the files so far."""

        self.advice: list[str] = []
        """The target's own, for the report."""

        self.audits: list[Audit] = []
        self.stack = stack
        """Closes what is opened, before the files are moved into place."""

        self._grid: Grid | None = None
        self._outputs, self._progress = outputs, progress
        self._done, self._blocks = 0, list(nesting.sampler.blocks()) * nesting.is_whole_mesh

    def no_effect(self, why: str, **options: Any) -> None:
        self.nesting._note_all(no_effect(why, **options))

    def stage(self, name: str) -> Path:
        """The path to write for a file of the folder."""
        self.names.append(name)
        return self._outputs.stage(self.folder / name)

    def create(self, name: str) -> BinaryIO:
        return self.stack.enter_context(self.stage(name).open("wb"))

    def netcdf(self, name: str, start: xr.Dataset | None = None) -> Any:
        return self.stack.enter_context(new_netcdf(self.stage(name), start))

    def at(self, points: Points) -> Sampler:
        """A sampler for any points. `nesting.sampler` and `nesting.boundary()` are ready-made."""
        model = self.nesting.sampler
        with self.nesting.first_snapshot.open() as state:
            return replace(
                model, nodes=points, weights=weights_for(points, state, model.allow_outside)
            )

    def on_nodes(self, nodes: slice | NDArray[np.intp], depths: NDArray[Any]) -> Sampler:
        """A sampler for some of the mesh's nodes, at `depths[node, level]`, the deepest first."""
        mesh = self.mesh
        part = Mesh(mesh.x[nodes], mesh.y[nodes], depths[:, 0], ids=mesh.ids[nodes], name=mesh.name)
        points, own = Points.at_depths(part, depths), self.nesting.sampler
        if self.nesting.is_whole_mesh:
            return replace(own, nodes=points, weights=own.weights.subset(nodes))
        listed = mesh.boundary_nodes
        rows = np.full(mesh.x.size, -1)
        rows[listed] = np.arange(len(listed))
        if rows[nodes].min() < 0:
            return self.at(points)
        return replace(own, nodes=points, weights=own.weights.subset(rows[nodes]))

    def on_centres(self, groups: NDArray[np.intp], depths: NDArray[Any]) -> Sampler:
        """The same for the middles of sides or elements, which may be outside if no node is."""
        points = Points.at_depths(self.mesh.centres(groups), depths)
        with self.nesting.first_snapshot.open() as state:
            self._grid = self._grid or state.grid()
            weights = weights_at(self._grid.locate(points.lon, points.lat), points, state)
        return replace(self.nesting.sampler, nodes=points, weights=weights, allow_outside=True)

    @staticmethod
    def blocks(count: int, levels: int) -> list[slice]:
        """Runs of points that are few enough for each to have depths of its own."""
        size = max(_VALUES_PER_BLOCK // levels, 1)
        return [slice(first, min(first + size, count)) for first in range(0, count, size)]

    def first(
        self, sampler: Sampler, variables: Sequence[str], is_audited: bool = False
    ) -> dict[str, NDArray[Any]]:
        """The fields of the first time. The report speaks of the points that are audited."""
        fields = self._first(sampler, is_audited, variables).fields
        self._advance()
        return fields

    def initial(self, sampler: Sampler | None = None) -> Iterator[tuple[slice, Sampler, Sample]]:
        """The first time, a block of points after another; by default on the mesh's nodes."""
        sampler = sampler or self.nesting.sampler
        blocks, is_audited = list(sampler.blocks()), not self.audits
        for block in blocks:
            part = sampler.subset(block) if len(blocks) > 1 else sampler
            yield block, part, self._first(part, is_audited)
            self._advance()

    def records(
        self,
        sampler: Sampler,
        variables: Sequence[str] | None = None,
        times: Sequence[Time] | None = None,
    ) -> Iterator[Sample]:
        """A sample for each of `times`; by default for all, and with every variable."""
        for sample in self.nesting._records(
            sampler, self.times if times is None else times, variables
        ):
            yield sample
            self._advance()

    def files(self, variable: str, time: Time) -> dict[str, list[str]]:
        """The sources of a variable at a time, by the roles that it is made from."""
        (step,), ocean = self.nesting._timeline.steps(variable, [time]), self.nesting.ocean
        around = [ocean.snapshot([variable], number).parts for number in (step.before, step.after)]
        roles = (role for role in ocean.needs[variable] if all(role in parts for parts in around))
        return {role: [*{parts[role].origin.name: 0 for parts in around}] for role in roles}

    def audit(self) -> list[Audit]:
        """Of the initial state that was written, or else of the nesting's own nodes."""
        if not self.audits:
            for _ in self.initial():
                pass
        return self.audits

    def _first(
        self, sampler: Sampler, is_audited: bool, variables: Sequence[str] | None = None
    ) -> Sample:
        (sample,) = self.nesting._records(
            replace(sampler, counts_inversions=is_audited), self.times[:1], variables
        )
        if is_audited:
            values = len(sampler.nodes) * np.shape(sampler.nodes.levels)[-1]
            self.audits.append(Audit(sample.tally, values, sample.inversions))
        return sample

    def _advance(self) -> None:
        self._done += 1
        self._progress(self._done, max(len(self._blocks) + len(self.times), self._done))

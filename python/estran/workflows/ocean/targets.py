"""What every output format of a nesting provides."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from estran.workflows.ocean.nesting import Nesting
from estran.workflows.ocean.sampler import Sample, Sampler
from estran.workflows.ocean.schedule import Step


class AdcircOptions(NamedTuple):
    fort35: bool = False
    hotstart: bool = True
    time_step: float = 1.0
    dry_depth: float = 0.05


class Target:
    """Takes the initial state a block of nodes at a time, then the boundary a record at a time.

    `stage` gives the path to write for a file name, and `stack` closes what is opened.
    """

    def __init__(
        self,
        nesting: Nesting,
        stage: Callable[[str], Path],
        stack: ExitStack,
        options: AdcircOptions,
    ) -> None:
        self.nesting, self.options = nesting, options
        self.boundary: Sampler | None = nesting.boundary()
        """None if no series is to be written."""

        self._stage, self._stack = stage, stack
        self.open()

    def create(self, name: str) -> BinaryIO:
        return self._stack.enter_context(self._stage(name).open("wb"))

    def open(self) -> None:
        """Refuse what the format cannot hold, and start its files."""

    def write_initial(self, block: slice, part: Sampler, sample: Sample) -> None:
        raise NotImplementedError

    def write_boundary(self, record: int, step: Step, sample: Sample) -> None:
        raise NotImplementedError

    def facts(self) -> dict[str, Any]:
        """What the format adds to the report."""
        return {}

"""ADCIRC's log, fort.16: did the run finish, and if not, why."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any

from estran._io.handle import Handle
from estran._io.source import Source, SourceLike
from estran._io.text.encoding import digest_of_words
from estran.adcirc.log_header import squeezed
from estran.adcirc.log_scan import Extremes, Message, Scan
from estran.errors import FormatError
from estran.limits import LimitsLike

if TYPE_CHECKING:
    import xarray as xr

_KEPT_MESSAGES = 2000
_KEPT_GROUPS = 200
_GROUPS_ON_SCREEN = 5
_MAIN_PARAMETERS = (
    *("IHOT", "ICS", "IM", "IDEN", "NOLIBF", "NOLIFA", "NWP", "NTIP", "NWS", "NRAMP", "TAU0"),
    *("DT", "STATIM", "RNDAY", "NT", "H0", "IGC", "NFEN"),
)
_NUMERALS = b"0123456789+-.E \t"


def read_log(path: SourceLike, *, mmap: bool = True, limits: LimitsLike = None) -> Log:
    """Read what ADCIRC's log says so far. `open_log` is the same function.

    Parameters
    ----------
    path : path, bytes or file object
        A fort.16, which may still be growing. It is read once, in constant memory.
    mmap : bool, default True
        Taken as for every format, but a log is always read in pieces.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.

    Returns
    -------
    Log

    Examples
    --------
    >>> log = estran.adcirc.read_log("adcirc/fort.16")
    >>> log.status, log.blow_up.time_step
    ('failed', 42)
    """
    return Log(Source.of(path, mmap, limits))


open_log = read_log


@dataclass
class MessageGroup:
    """Messages that differ only in their numbers.

    Attributes
    ----------
    first : Message
        The earliest of them.
    count : int
        How many there are.
    last_line : int
        That of the latest, from 1.
    """

    first: Message
    count: int
    last_line: int

    def __str__(self) -> str:
        where = f"line {self.first.line}"
        if self.count > 1:
            where = f"{self.count} times, lines {self.first.line} to {self.last_line}"
        text = f"{squeezed(self.first.text).strip('! ')}: {self.first.detail}".removesuffix(": ")
        return f"{where}: {text if len(text) < 240 else text[:240] + '...'}"


class Messages(Sequence[Message]):
    """The warnings or the errors of a `Log`, as a sequence of `Message`.

    Past the first few thousand they are read again when needed.
    """

    def __init__(self, source: Source, severity: str) -> None:
        self._source = source
        self._severity = severity
        self._kept: list[Message] = []
        self._groups: dict[bytes, MessageGroup] = {}
        self._count = 0

    @property
    def groups(self) -> list[MessageGroup]:
        """Repeats counted together. Past 200 kinds, the last group takes all the rest."""
        return list(self._groups.values())

    def _add(self, message: Message) -> None:
        self._count += 1
        self._last = message
        if self._count <= _KEPT_MESSAGES:
            self._kept.append(message)
        key = (message.text + message.detail).encode().translate(None, _NUMERALS)
        if key not in self._groups and len(self._groups) >= _KEPT_GROUPS:
            key, message = b"\n", message._replace(text="messages of other kinds", detail="")
        if (group := self._groups.get(key)) is None:
            group = self._groups[key] = MessageGroup(message, 0, 0)
        group.count += 1
        group.last_line = message.line

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Message]:
        if self._count == len(self._kept):
            return iter(self._kept)
        messages = Scan(_unmapped(self._source))
        return islice((m for m in messages if m.severity == self._severity), self._count)

    def __reversed__(self) -> Iterator[Message]:
        return reversed(list(self))

    def __getitem__(self, index: Any) -> Any:
        places = range(self._count)[index]
        if isinstance(places, int):
            return self._last if places == self._count - 1 else self[places : places + 1][0]
        end = max(places, default=-1) + 1
        messages = self._kept if end <= len(self._kept) else islice(self, end)
        found = [message for place, message in enumerate(messages) if place in places]
        if len(found) < len(places):
            raise FormatError("the log has been replaced since it was read", file=self._source.name)
        return found if places.step > 0 else found[::-1]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and len(other) == len(self) and list(other) == list(self)

    def __repr__(self) -> str:
        return repr(self._kept) if self._count <= 10 else f"<{self._count} {self._severity}s>"


class Log(Handle):
    """A fort.16: whether the run finished, and if not, why. What the log does not give is None.

    Attributes
    ----------
    status : str
        "finished", "failed" or "unknown": an old version, a running job and a Fortran abort all
        just stop.
    warnings, errors : Messages
        In the order of the file.
    blow_up : Extremes
        The step that passed ErrorElev.
    onset : Extremes
        The first of the last unbroken run of steps above WarnElev.
    last_step : int
        The last time step that the log names.
    last_time_s : float
        Its model time, in seconds.
    parameters : dict
        The first echo of each, by its name in capitals. ADCIRC does not echo them all.
    version, run_description, run_id, grid_id : str
        As echoed.
    nodes, elements : int
        How many the mesh has.
    """

    format = "log"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.warnings, self.errors = Messages(source, "warning"), Messages(source, "error")
        scan = Scan(_unmapped(source))
        for message in scan:
            (self.errors if message.severity == "error" else self.warnings)._add(message)
        if not scan.is_log:
            cause = "nothing in it is from an ADCIRC log" if source.size else "the file is empty"
            raise FormatError(cause, file=source.name)
        labels = scan.header.labels
        self.version = labels.get("version")
        self.run_description = labels.get("run_description")
        self.run_id = labels.get("run_id")
        self.grid_id = labels.get("grid_id")
        self.nodes = int(labels["nodes"]) if "nodes" in labels else None
        self.elements = int(labels["elements"]) if "elements" in labels else None
        self.parameters = scan.header.parameters
        self.status = scan.status
        self.blow_up = scan.blow_up
        self.onset = scan.onset
        self.last_step, self.last_time_s = scan.last_step()

    @property
    def reason(self) -> str:
        """Why the status is what it is, in one sentence."""
        if self.status == "finished":
            return "ADCIRC terminated normally" + (", in spite of errors" if self.errors else "")
        if self.blow_up is not None:
            return f"the elevation blew up: {_describe(self.blow_up)}"
        if self.status == "unknown":
            return (
                "the log just stops: the run is still going, was killed, aborted (see its standard "
                "error), or is of a version that does not report its end"
            )
        # The last error is often only the announcement of the exit code.
        causes = [error for error in self.errors.groups if "error code" not in error.first.text]
        if not causes:
            return "ADCIRC stopped itself, and gave no cause"
        return str(max(causes, key=lambda group: group.last_line))

    def _names(self) -> dict[str, Any]:
        keys = ("version", "run_description", "run_id", "grid_id", "nodes", "elements")
        return {key: getattr(self, key) for key in keys}

    def facts(self) -> dict[str, Any]:
        parameters = self.parameters
        return {
            "status": self.status,
            "reason": self.reason,
            "onset": self.onset and dict(self.onset),
            "blow_up": self.blow_up and dict(self.blow_up),
            "last_step": self.last_step,
            **self._names(),
            "parameters": {key: parameters[key] for key in _MAIN_PARAMETERS if key in parameters},
            "error_count": len(self.errors),
            "errors": _on_screen(self.errors.groups),
            "warning_count": len(self.warnings),
            "warnings": _on_screen(self.warnings.groups),
        }

    def _unlisted(self) -> dict[str, Any]:
        return {**self.parameters, "words": digest_of_words(_unmapped(self._source))}

    def to_xarray(self) -> xr.Dataset:
        """The messages as a Dataset.

        Returns
        -------
        xarray.Dataset
            Their groups along `message`, with the names and parameters as attributes.
        """
        import numpy as np
        import xarray as xr

        groups = sorted(self.errors.groups + self.warnings.groups, key=lambda group: group.first)
        columns = {
            "severity": np.array([group.first.severity for group in groups], str),
            "text": np.array([group.first.text for group in groups], str),
            "repeats": np.array([group.count for group in groups], int),
            "first_line": np.array([group.first.line for group in groups], int),
            "last_line": np.array([group.last_line for group in groups], int),
        }
        facts = {"status": self.status, "reason": self.reason, **self._names(), **self.parameters}
        # netCDF has no attribute that is a truth value.
        attrs = {k: int(v) if isinstance(v, bool) else v for k, v in facts.items() if v is not None}
        variables = {
            name: ("message", values, {"long_name": name.replace("_", " ")})
            for name, values in columns.items()
        }
        return xr.Dataset(variables, attrs=attrs)

    def _summary(self) -> str:
        return f"{self.status}, {len(self.errors)} errors, {len(self.warnings)} warnings"


def _unmapped(source: Source) -> Source:
    """The file read piece by piece: a map would count as memory, and a new run truncates a log."""
    if source.path is None:
        return copy.copy(source) if source.closed else source
    fresh = Source(source.path, False, source.limits)
    fresh.name = source.name
    return fresh


def _describe(at: Extremes) -> str:
    return f"{at.elevation} m at node {at.elevation_node}, step {at.time_step} ({at.time_s} s)"


def _on_screen(groups: list[MessageGroup]) -> list[str]:
    """The first kinds and the last ones, which tell how the trouble began and how it ended."""
    lines = list(map(str, groups))
    if (hidden := len(lines) - _GROUPS_ON_SCREEN) > 1:
        lines[2 : 2 + hidden] = [f"and {hidden} other kinds"]
    return lines

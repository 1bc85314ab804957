"""One pass down fort.16, in constant memory: its messages, its progress and how it ends."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from estran._io.source import Source
from estran._io.text import decode, leading_numbers, line_blocks
from estran.adcirc.log_header import Header, squeezed

_LONGEST = 1000
"""Bytes of a line that are looked at."""

_BANNER_LINES = 12
"""A banner's verdict comes within this many lines of text."""

# What makes a line worth reading, once the time steps have begun and before.
_IN_RUN: tuple[bytes, ...] = (b"ERROR", b"WARNING", b"!!!", b"erminat", b"TERMINAT")
_IN_HEADER = (
    *_IN_RUN,
    b"=",
    b":",
    b"VERSION",
    b"RUNTIME",
    b"UNIT",
    b"NWS13",
    b"Eqnstate",
    b"aroclinic",
)

_BANNER = re.compile(r"!{3}[^!]*(ERROR|WARNING)[^!]*!{3}")
_STARRED = re.compile(r"\*\* (WARNING|ERROR): (Elevation)?")
_TAGGED = re.compile(r"(WARNING|ERROR) ?:")
_STEP = re.compile(r"TIME STEP *+= *+(\S++) .*\bTIME *+= *+(\S+)")
_EXTREMES = re.compile(r"ELMAX = ?(\S+) AT NODE ?(\S+) SPEEDMAX = ?(\S+) AT NODE ?(\S+)")
_FAILURE = re.compile(
    r"terminating with error code|ADCIRC Terminating\b|\.gt\.ErrorElev|RUN TERMINATED"
    r"|(?:EXECUTION|PROGRAM) WILL (?:NOW )?BE TERMINATED(?! IF)"
)


class Message(NamedTuple):
    """A warning or an error in a fort.16.

    Attributes
    ----------
    line : int
        From 1.
    text : str
        That line.
    kind : str
        `tagged`, `banner`, `elevation`, `velocity` or `plain`.
    severity : str
        `warning` or `error`.
    detail : str
        What a banner says below its first line.
    """

    line: int
    text: str
    kind: str
    severity: str
    detail: str = ""


@dataclass(frozen=True, eq=False)
class Extremes(Mapping[str, Any]):
    """The largest elevation and speed at one step. None is a number that the log does not give.

    It is also a mapping of its attributes.

    Attributes
    ----------
    time_step : int
        The number of the step.
    time_s : float
        Its model time, in seconds.
    elevation, speed : float
        In m and m/s.
    elevation_node, speed_node : int
        Where they are, by ADCIRC's node numbers.
    """

    time_step: int | None
    time_s: float | None
    elevation: float | None
    elevation_node: int | None
    speed: float | None
    speed_node: int | None

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(vars(self))


class Scan:
    """Iterating gives the messages in order, and fills in the attributes."""

    def __init__(self, source: Source) -> None:
        self.header = Header()
        self.status = "unknown"
        self.blow_up: Extremes | None = None
        self.onset: Extremes | None = None
        self.is_log = False
        self._source = source
        self._words = _IN_HEADER
        self._step_line = self._extremes_line = ""
        self._last_high_step: int | None = None
        # An open banner, what it has said, and the messages that have come since.
        self._banner: Message | None = None
        self._detail: list[str] = []
        self._ready: list[Message] = []

    def __iter__(self) -> Iterator[Message]:
        first = 1
        for block in line_blocks(self._source):
            for number, line in self._lines_of_interest(block):
                self._take(first + number, decode(line[:_LONGEST]).strip())
                if self._ready and not self._banner:
                    yield from self._ready
                    self._ready.clear()
            first += block.count(b"\n") + 1
        self._close_banner()
        yield from self._ready

    def _lines_of_interest(self, block: bytes) -> Iterator[tuple[int, bytes]]:
        """Most of a long log is tables and progress, which a search for words leaps over."""
        ahead = dict.fromkeys(_IN_HEADER, -1)
        position = number = 0
        while position <= len(block):
            goal = position if self._banner else self._next_goal(block, position, ahead)
            if goal > len(block):
                return
            start = max(block.rfind(b"\n", position, goal) + 1, position)
            number += block.count(b"\n", position, start)
            position = (block.find(b"\n", goal) + 1) or len(block) + 1
            yield number, block[start : position - 1]
            number += 1

    def _next_goal(self, block: bytes, position: int, ahead: dict[bytes, int]) -> int:
        """The next word of interest, or before it the last step and the last extremes."""
        for word in self._words:
            if ahead[word] < position:
                found = block.find(word, position)
                ahead[word] = len(block) + 1 if found < 0 else found
        goal = min(map(ahead.__getitem__, self._words))
        for word in (b"TIME STEP", b"ELMAX"):
            if (found := block.rfind(word, position, goal)) >= 0:
                return found
        return goal

    def last_step(self) -> tuple[int | None, float | None]:
        """The last step and time, in seconds, that the log has named."""
        step = _STEP.search(self._step_line)
        return (_whole(step[1]), _real(step[2])) if step else (None, None)

    def _take(self, number: int, text: str) -> None:
        in_header = self._words is _IN_HEADER
        if not text or (in_header and self.header.take_label(text)):
            self.is_log |= bool(text)
            return
        if "TIME STEP" in text and _STEP.search(text):
            self._step_line, self._extremes_line, self._words = text, "", _IN_RUN
        elif in_header and ("LIMITED RUNTIME" in text or "Begin timestepping" in text):
            self._words = _IN_RUN
        if "ELMAX" in text:
            self._extremes_line = text
        if "terminating normally" in text:
            self.status = "finished"
        elif ("TERMINATED" in text or "erminating" in text or "ErrorElev" in text) and (
            _FAILURE.search(text)
        ):
            self.status = "failed"
        if self._take_message(number, text) or self._words is _IN_RUN:
            self.is_log = True
        if self._banner and self._banner.line != number:
            self._extend_banner(text)
        elif in_header:
            self.is_log |= text.startswith(("INFO:", "ECHO:", "DEBUG:"))
            self.header.take_parameters(text)

    def _take_message(self, number: int, text: str) -> bool:
        if tagged := _TAGGED.match(text):
            self._ready.append(Message(number, text, "tagged", tagged[1].lower()))
        elif starred := _STARRED.search(text):
            kind = "elevation" if starred[2] else "velocity"
            self._ready.append(Message(number, text, kind, starred[1].lower()))
            if starred[2]:
                self._take_high_elevation(is_fatal=starred[1] == "ERROR")
        elif text.startswith("!!!") and _BANNER.search(text):
            self._close_banner()
            is_mild = re.search("NON-?FATAL", text) or not re.search("ERROR|FATAL", text)
            self._banner = Message(number, text, "banner", "warning" if is_mild else "error")
        elif "selection of Eqnstate is not allowed" in text:
            detail = "the run goes on with a density of 0"
            self._ready.append(Message(number, text, "plain", "warning", detail))
        else:
            return False
        return True

    def _take_high_elevation(self, is_fatal: bool) -> None:
        step, _ = self.last_step()
        previous, self._last_high_step = self._last_high_step, step
        # ADCIRC warns at every step above the threshold, so a gap means that the run recovered.
        if self.onset is None or (step and previous and step > previous + 1):
            self.onset = self._extremes()
        if is_fatal:
            self.blow_up = self._extremes()

    def _extremes(self) -> Extremes:
        found = _EXTREMES.search(squeezed(self._extremes_line))
        height, high_node, speed, fast_node = found.groups() if found else [""] * 4
        values = _real(height), _whole(high_node), _real(speed), _whole(fast_node)
        return Extremes(*self.last_step(), *values)

    def _extend_banner(self, text: str) -> None:
        if "EXECUTION WILL CONTINUE" in text:
            self._close_banner("warning")
        elif _FAILURE.search(text):
            self._close_banner("error")
        else:
            self._detail.append(squeezed(text))
            if len(self._detail) == _BANNER_LINES:
                self._close_banner()

    def _close_banner(self, verdict: str | None = None) -> None:
        if (banner := self._banner) is not None:
            # With no verdict, nothing marks where the banner's own text ends.
            detail = " ".join(self._detail if verdict else self._detail[:3])
            self._ready.append(banner._replace(severity=verdict or banner.severity, detail=detail))
            self._ready.sort()
        self._banner, self._detail = None, []


def _real(word: str) -> float | None:
    numbers, _ = leading_numbers(word, 1)
    return numbers[0] if numbers else None


def _whole(word: str) -> int | None:
    return int(word) if word.isdecimal() else None

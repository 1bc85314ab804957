"""Printing: plain text whatever a file holds, progress on a terminal only, and clean endings."""

from __future__ import annotations

import json
import math
import os
import re
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from estran._io.progress import Progress, silent
from estran.cli.signals import exiting_on_signals
from estran.errors import EstranError, printable


def say(text: str = "") -> None:
    print(printable(_with_flags(text)))


def complain(text: str) -> None:
    print(printable(f"estran: {_with_flags(text)}"), file=sys.stderr)


def print_json(report: Any) -> None:
    print(json.dumps(_json_ready(report), indent=2))


def print_facts(facts: Mapping[str, Any]) -> None:
    """One fact a line; the members of a list of sentences or of mappings get a line each."""
    width = max(map(len, facts), default=0)
    for key, value in facts.items():
        label = key.replace("_", " ")
        is_long = isinstance(value, list) and any(" " in str(member) for member in value)
        for member in value if is_long else [value]:
            say(f"{label:{width}}  {_cell(member)}".rstrip())
            label = ""


def print_table(rows: Sequence[Mapping[str, Any]]) -> None:
    """Aligned columns that are never wrapped or cut, so that `grep` and `awk` can read them."""
    keys = dict.fromkeys(key for row in rows for key in row if row[key] is not None)
    columns = []
    for key in keys:
        cells = [key.replace("_", " "), *(printable(_cell(row.get(key))) for row in rows)]
        is_numeric = all(isinstance(row.get(key), int | float | None) for row in rows)
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if is_numeric else cell.ljust(width) for cell in cells])
    for line in zip(*columns, strict=True):
        print("  ".join(line).rstrip())


@contextmanager
def progress_bar(label: str, wanted: bool = True) -> Iterator[Progress]:
    """A `Progress` that draws on standard error, if that is a terminal."""
    if not (wanted and sys.stderr.isatty()):
        yield silent
        return
    import rich.console
    import rich.progress

    console = rich.console.Console(stderr=True)
    with rich.progress.Progress(console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def guarded() -> Iterator[None]:
    """End a command with one message and an exit code, never a traceback."""
    warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        with exiting_on_signals():
            try:
                yield
            finally:
                sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (EstranError, OSError) as error:
        complain(str(error))
        sys.exit(1)


def _with_flags(text: str) -> str:
    """The library names its arguments in backticks; here they are flags."""
    return re.sub(r"`([a-z][a-z0-9_]*)`", lambda match: "--" + match[1].replace("_", "-"), text)


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.7g}"
    if isinstance(value, Mapping):
        pairs = ((key, member) for key, member in value.items() if member is not None)
        return ", ".join(f"{key.replace('_', ' ')} {_cell(member)}" for key, member in pairs)
    if isinstance(value, list | tuple):
        return ", ".join(map(_cell, value))
    return str(value)


def _json_ready(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _json_ready(member) for key, member in value.items()}
    if isinstance(value, list | tuple):
        return [_json_ready(member) for member in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str | int | None):
        return value
    return _json_ready(value.tolist()) if hasattr(value, "tolist") else str(value)

"""Carries out requests, one connection at a time, against a server that often fails."""

from __future__ import annotations

import re
import time
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from estran._io.output import writing
from estran._io.progress import Progress, silent
from estran._io.source import StrPath
from estran.cf.times import Time
from estran.errors import InputError, warn
from estran.workflows.fetch.joining import join
from estran.workflows.fetch.query import Query
from estran.workflows.fetch.reply import (
    FailedError,
    RefusedError,
    TooLargeError,
    receive,
    times_in,
)
from estran.workflows.fetch.requests import Request

_OUR_FILE = re.compile(r"hycom_\d{8}T\d\d_.*(box\w{6})\.nc")
_LONGEST_WAIT, _LONGEST_ASKED_WAIT = 300.0, 3600.0


class Fetched(NamedTuple):
    """What became of the files of a `fetch`.

    Attributes
    ----------
    downloaded : list of Path
        They came whole in this run.
    kept : list of Path
        They were already there, and whole.
    missing : list of Path
        The server did not give them, or not all of their times; a warning says why. What it gave is
        in the file, and the next run asks again.
    """

    downloaded: list[Path]

    kept: list[Path]
    missing: list[Path]


def fetch(
    requests: Sequence[Request],
    folder: StrPath,
    *,
    retries: int = 5,
    wait: float = 1.0,
    timeout: float = 600.0,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Fetched:
    """Download the files that a folder does not have yet, one request at a time.

    Parameters
    ----------
    requests : sequence of Request
        From `plan_requests`.
    folder : path
        It gets the files, and may hold none for another mesh or margin.
    retries : int, default 5
        How many more times a failed request is tried.
    wait : float, default 1.0
        Seconds before the first retry. Each later wait is twice as long, up to 5 minutes.
    timeout : float, default 600.0
        Seconds for which the server may be silent.
    overwrite : bool, default False
        Download everything again.
    progress : callable, optional
        Called with the steps done and the steps in all.

    Returns
    -------
    Fetched

    Raises
    ------
    InputError
        If a request still fails. The others are made first, unless the server cannot be reached or
        asks for a wait of over an hour.
    """
    folder, fetched = Path(folder), Fetched([], [], [])
    _refuse_another_box(folder, requests)
    pauses = [min(wait * 2 ** min(retry, 30), _LONGEST_WAIT) for retry in range(retries)]
    client = _Client(pauses, timeout)
    failures: dict[Path, FailedError] = {}
    for done, request in enumerate(requests):
        progress(done, len(requests))
        path = folder / request.file_name
        held = _held(path)
        if not overwrite and held is not None and not _lacking(request, held):
            fetched.kept.append(path)
            continue
        try:
            _download(client, request, path, held)
            fetched.downloaded.append(path)
        except RefusedError as refusal:
            warn(str(refusal), path)
            fetched.missing.append(path)
        except FailedError as failure:
            failures[path] = failure
            if failure.is_unreachable or failure.wait > _LONGEST_ASKED_WAIT:
                break
    progress(len(requests), len(requests))
    for path, first in failures.items():
        others = f"; {len(failures) - 1} more files failed" * (len(failures) > 1)
        raise InputError(f"{first}{others}; the same command fetches what is left", file=path)
    return fetched


def _refuse_another_box(folder: Path, requests: Sequence[Request]) -> None:
    def boxes(names: list[str]) -> set[str]:
        return {match[1] for name in names if (match := _OUR_FILE.fullmatch(name))}

    held = boxes([path.name for path in folder.glob("*.nc")])
    if held - boxes([request.file_name for request in requests]):
        raise InputError(
            "it holds downloads for another mesh or margin; choose another", file=folder
        )


def _held(path: Path) -> set[Time] | None:
    try:
        return times_in(path)
    except FailedError:
        return None


def _lacking(request: Request, held: set[Time]) -> list[Time]:
    query = Query.parse(request.urls[0])
    return [wanted for wanted in query.times if wanted not in held] if query else []


def _download(client: _Client, request: Request, path: Path, held: set[Time] | None) -> None:
    with writing(path, overwrite=True) as draft:
        if len(request.urls) == 1:
            client.get(request.urls[0], draft)
        else:
            client.get_pieces(request.urls, "lon", draft)
        lacking = _lacking(request, times_in(draft))
        if held is not None and len(lacking) > len(_lacking(request, held)):
            raise RefusedError("the server now has less than this file, which is left as it was")
    if lacking:
        raise RefusedError(f"the server lacks {', '.join(f'{t:%H:%M}' for t in lacking)} of it")


class _Client:
    def __init__(self, pauses: list[float], timeout: float) -> None:
        self._pauses, self._timeout = pauses, timeout
        self._owed = 0.0
        """Seconds to wait before the next request, whichever file it is for."""

    def get(self, url: str, path: Path) -> None:
        try:
            self._persevere(url, path)
        except TooLargeError:
            query = Query.parse(url)
            dim, halves = query.halves() if query else (None, [])
            if not halves:
                raise
            self.get_pieces([half.url for half in halves], dim, path)

    def get_pieces(self, urls: Sequence[str], dim: str | None, path: Path) -> None:
        with TemporaryDirectory(dir=path.parent, prefix=".pieces") as scratch:
            pieces: list[Path] = []
            for number, url in enumerate(urls):
                # Some hours of a day are worth having without the others.
                may_lack = dim == "time" and (pieces or number + 1 < len(urls))
                with suppress(*[RefusedError] * bool(may_lack)):
                    self.get(url, piece := Path(scratch, str(number)))
                    pieces.append(piece)
            join(pieces, dim, path)

    def _persevere(self, url: str, path: Path) -> None:
        for tries, pause in enumerate([*self._pauses, None], 1):
            if self._owed > 0:
                time.sleep(self._owed)
            self._owed = 0
            try:
                return receive(url, path, self._timeout)
            except FailedError as failure:
                self._owed = max(pause or 0, failure.wait)
                if failure.wait > _LONGEST_ASKED_WAIT:
                    cause = f"{failure}, and asks for a wait of {failure.wait / 3600:.1f} h"
                elif pause is None:
                    cause = f"{failure}, in {tries} tries"
                else:
                    warnings.warn(f"{failure}; trying again in {self._owed:g} s", stacklevel=2)
                    continue
                raise FailedError(cause, failure.wait, failure.is_unreachable) from None
        return None

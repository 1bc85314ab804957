"""What to ask the server for: which experiment, which box, and which hours."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from itertools import groupby
from typing import NamedTuple
from urllib.parse import urlsplit

from estran._io.source import StrPath
from estran.adcirc import Mesh
from estran.cf.times import TimeLike, as_time
from estran.errors import InputError
from estran.geometry.sphere import arc_around
from estran.sources.mesh import any_mesh
from estran.workflows.fetch.query import STEP, Query

SERVER = "https://ncss.hycom.org/thredds/ncss/grid"

_TOGETHER = {"": ("surf_el", "water_temp", "salinity", "water_u", "water_v")}
_HOURLY_GROUP = "ssh"
_APART = {
    "ssh": ("surf_el",),
    "t3z": ("water_temp",),
    "s3z": ("salinity",),
    "u3z": ("water_u",),
    "v3z": ("water_v",),
}


class Experiment(NamedTuple):
    """One of the runs on hycom.org that `EXPERIMENTS` lists.

    Attributes
    ----------
    start : datetime
        It serves from then, in UTC, until the next one starts.
    path : str
        Its address under the server's.
    west : int
        Where its longitudes begin: -180 or 0.
    groups : mapping
        The variables under each `{group}` of the path.
    year_starts : timedelta
        How long after midnight on 1 January the folder of a `{year}` takes over.
    """

    start: datetime
    path: str
    west: int
    groups: Mapping[str, tuple[str, ...]] = _TOGETHER
    year_starts: timedelta = timedelta(0)


EXPERIMENTS = (
    Experiment(datetime(1992, 10, 2), "GLBu0.08/expt_19.0/3hrly", -180),
    Experiment(
        datetime(1994, 1, 1, 12),
        "GLBv0.08/expt_53.X/data/{year}",
        -180,
        year_starts=timedelta(hours=12),
    ),
    Experiment(datetime(2015, 12, 31, 12), "GLBv0.08/expt_56.3", -180),
    Experiment(datetime(2016, 5, 1, 12), "GLBv0.08/expt_57.2", -180),
    Experiment(datetime(2017, 2, 1, 12), "GLBv0.08/expt_92.8", 0),
    Experiment(datetime(2017, 6, 1, 12), "GLBv0.08/expt_57.7", -180),
    Experiment(datetime(2017, 10, 1, 12), "GLBv0.08/expt_92.9", 0),
    Experiment(datetime(2018, 1, 1, 12), "GLBv0.08/expt_93.0", 0),
    Experiment(datetime(2018, 12, 4, 12), "GLBy0.08/expt_93.0", 0),
    Experiment(datetime(2024, 9, 5), "ESPC-D-V02/{group}", 0, _APART),
)


class Request(NamedTuple):
    """One file to make, with at most a day in it.

    Attributes
    ----------
    file_name : str
        It ends in a mark of the box, so that a file of another mesh is never taken for this one.
    urls : tuple of str
        One; or two, west first, where the box lies across the end of the experiment's longitudes.
    """

    file_name: str
    urls: tuple[str, ...]


class _Box(NamedTuple):
    west: float
    width: float
    south: float
    north: float

    @classmethod
    def around(cls, mesh: Mesh, margin: float) -> _Box:
        lon, lat = mesh.lonlat()
        west, width = arc_around(lon)
        west, east = _down(west - margin), -_down(-west - width - margin)
        south, north = _down(lat.min() - margin), -_down(-lat.max() - margin)
        return cls(west % 360, min(east - west, 360), max(south, -90), min(north, 90))

    def pieces(self, first: int) -> list[dict[str, float]]:
        """The edges of each, in longitudes that begin at `first`."""
        west = first if self.width == 360 else first + (self.west - first) % 360
        east = west + self.width
        whole = {"north": self.north, "south": self.south, "west": west, "east": east}
        if east < first + 360.005:
            return [whole]
        # The last meridian is the first one again, which a server may take for a wrap.
        return [whole | {"east": first + 359.99}, whole | {"west": first, "east": east - 360}]


def plan_requests(
    mesh: Mesh | StrPath,
    start: TimeLike,
    end: TimeLike,
    *,
    margin: float = 0.5,
    server: str = SERVER,
) -> list[Request]:
    """Plan the download of the HYCOM ocean around a mesh, for `fetch`. Nothing is sent.

    Parameters
    ----------
    mesh : estran.adcirc.Mesh or path
        In degrees. A file is a fort.14, a `.2dm`, an hgrid.gr3 or a CASE_grd.dat.
    start, end : date
        In UTC, from 1992-10-02 to now. Whole days are asked for, 3-hourly.
    margin : float, default 0.5
        Around the mesh, in degrees.
    server : str, default "https://ncss.hycom.org/thredds/ncss/grid"
        The address of the netCDF subset service.

    Returns
    -------
    list of Request
        In the order of time.

    Examples
    --------
    >>> from estran.workflows.fetch import plan_requests
    >>> len(plan_requests("adcirc/fort.14", "2019-03-07", "2019-03-10"))
    4
    """
    if not 0 <= margin <= 180:
        raise InputError(f"the margin is 0 to 180 degrees, not {margin:g}")
    box = _Box.around(any_mesh(mesh), margin)
    mark = sha256(" ".join(f"{edge:.2f}" for edge in box).encode()).hexdigest()[:6]
    service, requests = _service(server), []
    for (_, experiment, year), run in groupby(_steps(as_time(start), as_time(end)), _served_by):
        times = list(run)
        for group, variables in experiment.groups.items():
            path = experiment.path.format(year=year, group=group)
            last = times[-1] + timedelta(hours=2 * (group == _HOURLY_GROUP))
            urls = (
                Query(f"{service}/{path}", variables, edges, [times[0], last]).url
                for edges in box.pieces(experiment.west)
            )
            name = "_".join(
                filter(None, ("hycom", f"{times[0]:%Y%m%dT%H}", group, f"box{mark}.nc"))
            )
            requests.append(Request(name, tuple(urls)))
    return requests


def _service(server: str) -> str:
    try:
        parts = urlsplit(server)
        is_sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_sound = False
    if not (is_sound and server.isascii() and " " not in server):
        raise InputError(f"the server must be an http or https address, not {server!r}")
    return server.rstrip("/") + ("" if parts.path.strip("/") else urlsplit(SERVER).path)


def _steps(start: datetime, end: datetime) -> Iterator[datetime]:
    if end < start:
        raise InputError(f"the end, {end:%Y-%m-%d}, is before the start, {start:%Y-%m-%d}")
    if start < EXPERIMENTS[0].start:
        raise InputError(f"the server's ocean begins on {EXPERIMENTS[0].start:%Y-%m-%d}")
    if end > datetime.now(UTC).replace(tzinfo=None):
        raise InputError(f"{end:%Y-%m-%d} is in the future, and only analyses are fetched")
    time = datetime(start.year, start.month, start.day)
    while time.hour or time - STEP < end:
        yield time
        time += STEP


def _served_by(time: datetime) -> tuple[object, Experiment, int]:
    """Equal for the steps that can be asked for together."""
    experiment = next(known for known in reversed(EXPERIMENTS) if known.start <= time)
    return time.date(), experiment, (time - experiment.year_starts).year


def _down(degrees: float) -> float:
    return math.floor(round(degrees * 100, 6)) / 100

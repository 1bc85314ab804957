"""`python epygram_jobs.py JOB FILE OUT ...`: the jobs for which EPyGrAM has no quick command."""

import sys
from collections.abc import Iterator
from typing import Any

import epygram
import numpy as np


def _fields(path: str) -> Iterator[Any]:
    epygram.init_env()
    file = epygram.formats.resource(path, "r", fmt="FA")
    return map(file.readfield, file.listfields())


def stations(path: str, out: str, table: str) -> None:
    lon, lat = np.loadtxt(table, delimiter=",", skiprows=1, usecols=(1, 2)).T
    np.save(out, [field.getvalue_ll(lon, lat, interpolation="linear") for field in _fields(path)])


def lonlat(path: str, out: str, step: str, *box: str) -> None:
    """By the nearest point, which is its quickest way, with one search for all the fields."""
    borders = dict(zip(("lonmin", "lonmax", "latmin", "latmax"), map(float, box), strict=True))
    planes, neighbours = [], None
    for field in _fields(path):
        if neighbours is None:
            neighbours = field.resample_on_regularll(borders, float(step), neighbour_info=True)
        regular = field.resample_on_regularll(borders, float(step), neighbour_info=neighbours)
        planes.append(np.ma.filled(regular.getdata(), np.nan))
    np.save(out, planes)


if __name__ == "__main__":
    {"stations": stations, "lonlat": lonlat}[sys.argv[1]](*sys.argv[2:])

"""A list of stations, from a table as people save it."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estran._io.source import Source, SourceLike
from estran._io.text.encoding import read_lines
from estran.errors import FormatError, located, warn
from estran.limits import LimitsLike

_MOST_LINES_ABOVE = 100
_FILLER = r"(station|site|stn|decimal|geo|gps|wgs84)? ?"
_UNIT = r"( ?(deg\w*|dec\w*|dd|wgs ?84|in|en|[nsew]|east|west|north|south))*"
_HEADINGS = {
    "lon": (_FILLER + "(lon|long|longitude|lng|longitud|longitudine|lange|laenge)" + _UNIT, "x"),
    "lat": (_FILLER + "(lat|latitude|latitud|latitudine|breite)" + _UNIT, "y"),
    "name": (
        _FILLER + "(name|nom|nombre|nome)( (usuel|station|de la station))?",
        "station|site|stn|poste|label|place|location|city|ville|point|gauge",
        _FILLER + "(id|code|number|no|num poste|wmo|icao)",
    ),
}
"""For each column, its usual headings, the surest first."""

_NOT_LATIN = re.compile("[\x80-\x9f]|[\xa0-\xff]{3}|\xc3[\xa0-\xbf]")
_NUMBER = r"(\d+(?:[.,]\d*)?|[.,]\d+)"
_ANGLE = re.compile(
    rf"([NSEWO]?) *([-+]?) *{_NUMBER}(E[-+]?\d+)? *"
    rf"(?:[°\N{{MASCULINE ORDINAL INDICATOR}}] *(?:{_NUMBER} *['\N{{PRIME}}] *"
    rf"(?:{_NUMBER} *(?:\"|''|\N{{DOUBLE PRIME}}))?)?)? *([NSEWO]?)"
)
_SIDES = {"lon": ("E", "WO", 360), "lat": ("N", "S", 90)}
"""The letters of the positive and the negative side, and the greatest value."""


class Stations(NamedTuple):
    """A list of stations, as `read_stations` gives it.

    Attributes
    ----------
    names : list of str
        Those without one are numbered from 1.
    lon, lat : ndarray
        In degrees east and north.
    """

    names: list[str]
    lon: NDArray[np.float64]
    lat: NDArray[np.float64]


def read_stations(path: SourceLike, *, limits: LimitsLike = None) -> Stations:
    """Read a table of stations.

    Parameters
    ----------
    path : path, bytes or file object
        Text with a header that names the longitude and the latitude, and perhaps the station, in
        any order and case. Cells are parted by commas, semicolons, tabs, bars or blanks; a title
        may come above. Angles are as 43.62, 43,62, 43.62N or 43°37'12"N.
    limits : mapping, optional
        Changes to `estran.limits.Limits`.

    Returns
    -------
    Stations

    Examples
    --------
    >>> from estran.workflows.extract import read_stations
    >>> read_stations(b'''Name;Latitude;Longitude
    ... Buoy;40,25N;72,5W''')
    Stations(names=['Buoy'], lon=array([-72.5]), lat=array([40.25]))
    """
    source = Source.of(path, False, limits)
    lines = read_lines(source)
    with located(source.name):
        first, separator, headings, columns = _header(lines)
        names: list[str] = []
        angles = []
        for line, cells in _rows(lines, first + 1, separator):
            if any(cells[len(headings) :]) or len(cells) <= max(columns["lon"], columns["lat"]):
                raise FormatError(f"{len(cells)} cells, under {len(headings)} headings", line=line)
            angles.append(
                [_angle(cells[columns[k]], k, headings[columns[k]], line) for k in ("lon", "lat")]
            )
            name = cells[columns["name"]] if columns.get("name", len(cells)) < len(cells) else ""
            names.append(name or str(len(names) + 1))
        if not names:
            raise FormatError("it lists no station")
    if garbled := next((name for name in names if _NOT_LATIN.search(name)), None):
        warn(f"{garbled!r} was read as Latin-1, and may be wrong; save it as UTF-8", source.name)
    lon, lat = np.transpose(angles)
    return Stations(names, lon, lat)


def _header(lines: list[str]) -> tuple[int, str, list[str], dict[str, int]]:
    for number, line in enumerate(lines[:_MOST_LINES_ABOVE]):
        for separator in "\t;,| ":
            for _, cells in _rows([line.lstrip("# ")], 0, separator):
                headings = [_plain(cell) for cell in cells]
                columns = dict(_columns(headings, number + 1))
                if columns.keys() >= {"lon", "lat"}:
                    return number, separator, headings, columns
    raise FormatError("no line names the columns; start the table with one such as name,lon,lat")


def _columns(headings: list[str], line: int) -> Iterator[tuple[str, int]]:
    for key, patterns in _HEADINGS.items():
        found = ([k for k, h in enumerate(headings) if re.fullmatch(p, h)] for p in patterns)
        if places := next(filter(None, found), None):
            if places[1:] and key != "name":
                raise FormatError(f"two columns are headed as the {key}", line=line)
            yield key, places[0]


def _plain(heading: str) -> str:
    letters = unicodedata.normalize("NFKD", heading[:100].lower())
    return " ".join(re.findall("[a-z0-9]+", re.sub("[\u0300-\u036f]", "", letters)))


def _rows(lines: list[str], first: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """The line number and the cells of each row that is neither empty nor a comment."""
    texts = ("" if line.startswith("# ") else line for line in lines[first:])
    texts = (text.strip() if separator == " " else text for text in texts)
    reader = csv.reader((text + "\n" for text in texts), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield first + reader.line_num, cells
    except csv.Error as error:
        raise FormatError(f"not a table: {error}", line=first + reader.line_num) from None


def _angle(text: str, key: str, heading: str, line: int) -> float:
    positive, negative, most = _SIDES[key]
    if match := _ANGLE.fullmatch(text.upper().replace("\N{MINUS SIGN}", "-").lstrip("'")):
        before, sign, degrees, power, *parts, after = match.groups("")
        side = before + after or (
            negative[0] if re.search(r"\b([ws]|west|south)\b", heading) else ""
        )
        minutes, seconds = (float(part.replace(",", ".") or 0) for part in parts)
        value = float(degrees.replace(",", ".") + power) + minutes / 60 + seconds / 3600
        is_sound = side in ("", *positive, *negative) and not (side and sign == "-")
        if is_sound and value <= most and max(minutes, seconds) < 60:
            return -value if sign == "-" or side in [*negative] else value
    what = "longitude" if key == "lon" else "latitude"
    raise FormatError(f"{text!r} is not a {what} in degrees", line=line)

"""Each part of a file of every format is changed in turn, and `diff` sees it."""

import re

import netCDF4
import numpy as np
import pytest

import estran
from estran.detect import FORMATS as KNOWN
from estran.workflows.comparison import compare
from estran.workflows.convert import convert
from estran.workflows.inspection import check
from tests.silence.samples import FORMATS, TIMES, _grib, sample, weather

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NUMBER = re.compile(r"(?<![\w.'])\d*\.?\d+(?:[eE][-+]\d+)?")

# What says nothing of the content: by line and place on it, or by article and word.
NO_MEANING = {
    "fa": [("SAMPLE", 0)],  # the article whose name alone names the frame
    "surfex": [("LFI_COMPRESSED", 2)],  # a logical that stays true
    "lfa": [(0, 0)],  # the library's version
    "fvcom_grid": [(3, 0), (218, 0), (348, 0)],  # running numbers
    "fvcom_boundary": [(2, 0), (14, 0)],
    "hgrid": [(3, 0), (132, 0), (302, 0), (321, 0)],  # and totals that the segments repeat
    "mesh": [(339, 0), (938, 0), (940, 0), (941, 1), (964, 0), (965, 2)],  # and bare comments
    "vgrid": [(4, 0), (10, 0), (14, 0), (15, 0), (15, 1), (1, "letter")],  # and the surface's 0
    "results": [(2, 0), (2, 2), (2, 3), (2, 5), (3, 1)],  # what the times repeat, and a version
    "owi": [(1, 0), (1, 1)],  # the first and the last record's dates again
}


def in_text(path, format):
    """Each number of each kind of line before its comment, and a letter of the title."""
    lines, kinds = path.read_text().split("\n"), {}
    for number, line in enumerate(lines):
        kinds.setdefault(re.sub(r"[-\s]+", " ", NUMBER.sub("0", line)), []).append(number)
    for number in sorted({n for numbers in kinds.values() for n in (numbers[0], numbers[-1])}):
        line = lines[number]
        read = line if format == "log" else re.split(r"!|' =", line)[0]
        for place, found in enumerate(NUMBER.finditer(read)):
            end = found.start() + len(re.split("[eE]", found[0])[0])
            digit = (int(line[end - 1]) + 1) % 10
            changed = f"{line[: end - 1]}{digit}{line[end:]}"
            path.write_text("\n".join([*lines[:number], changed, *lines[number + 1 :]]))
            yield number + 1, place
    path.write_text("\n".join([re.sub("[A-Za-z]", "Q", lines[0], count=1), *lines[1:]]))
    yield from [(1, "letter")] * bool(re.search("[A-Za-z]", lines[0]))
    path.write_text("\n".join(lines))


def in_articles(path, _):
    """The first and the last value of each."""
    original = path.read_bytes()
    with estran.lfi.open(original) as file:
        extents = {name: file.extent(name) for name in file}
    for name, (words, position) in extents.items():
        for word in {0, words // 2} if words > 8 else range(words):
            data = bytearray(original)
            for byte in (2, 7):
                data[8 * (position - 1 + word) + byte] ^= 0x11
            path.write_bytes(data)
            yield name, word


def in_records(path, _):
    """Fortran's: the last value of each, whatever it is."""
    original, start = path.read_bytes(), 0
    order = "little" if original[0] else "big"
    while start < len(original):
        end = start + 4 + int.from_bytes(original[start : start + 4], order)
        data = bytearray(original)
        data[end - 1 if order == "little" else start + 5] ^= 0x01
        path.write_bytes(data)
        yield start, 0
        start = end + 4


def in_pair(path, format):
    yield from (part for part in in_text(path, format) if part[1] not in (4, 5))  # not the range
    array = path.with_suffix(".a")
    original = np.fromfile(array, ">f4").reshape(-1, 4096)
    for record in range(1, len(original)):  # the first is constant
        values = original.copy()
        sea = np.flatnonzero(values[record, :3600] < 1e30)
        values[record, sea] = values[record, sea[::-1]]
        if (values != original).any():
            values.tofile(array)
            yield "record", record


def in_netcdf(path, _):
    original = path.read_bytes()
    changes = {
        "value": lambda group: group["p"].__setitem__(1, 3),
        "units": lambda group: group["p"].setncattr("units", "hPa"),
        "new attribute": lambda group: group["p"].setncattr("positive", "up"),
        "comment": lambda group: group.setncattr("comment", "changed"),
        "new variable": lambda group: group.createVariable("q", "i4"),
    }
    for name in ("/", "inner", "inner/most"):
        for part, change in changes.items():
            path.unlink()
            path.write_bytes(original)
            with netCDF4.Dataset(path, "a") as file:
                change(file if name == "/" else file[name])
            yield name, part


def in_grib(path, _):
    changes = {"values": 1.0, "shortName": "10v", "dataTime": 600, "step": 3, "centre": 85}
    changes |= {"latitudeOfFirstGridPointInDegrees": 61, "uvRelativeToGrid": 1}
    for key, value in changes.items():
        _grib(path.parent, **{key: value})
        yield key, value


CHANGES = dict.fromkeys(("fa", "surfex", "echkevo", "lfi"), in_articles)
CHANGES |= {"lfa": in_records, "wind": in_records, "hycom": in_pair}
CHANGES |= {"netcdf": in_netcdf, "grib": in_grib}


def test_every_format_has_a_sample():
    assert sorted(FORMATS) == sorted(known.name for known in KNOWN)


@pytest.mark.parametrize("format", FORMATS)
def test_every_change_is_seen(format, tmp_path):
    first, second = (sample(format, tmp_path / name) for name in "ab")
    with estran.open(first) as file:
        assert file.format == format
    assert compare(first, second).same
    unseen, reported = [], 0
    for part in CHANGES.get(format, in_text)(second, format):
        try:
            is_same = compare(first, second).same
        except estran.EstranError:
            continue  # the change broke the file, and that was said
        reported += not is_same
        unseen += [part] * is_same
    assert unseen == NO_MEANING.get(format, [])
    assert reported


def test_the_winds_of_a_group_are_listed_checked_compared_and_converted(tmp_path):
    for hpa in (990, 1020):
        estran.adcirc.write_owi_netcdf(
            tmp_path / f"{hpa}.nc", [0, 1, 2], [4, 5], TIMES, weather(hpa)
        )
    assert compare(tmp_path / "990.nc", tmp_path / "1020.nc").changed == [("PSFC", 30, "")]
    assert "PSFC" in check(str(tmp_path / "990.nc")).good
    convert(tmp_path / "990.nc", tmp_path / "flat.nc")
    assert estran.open(tmp_path / "flat.nc").read("PSFC")[1, 0].tolist() == [1002, 1003, 1004]


def test_a_group_that_a_conversion_leaves_out_is_named(tmp_path):
    path = sample("netcdf", tmp_path / "in")
    with pytest.warns(UserWarning, match="`group` may also be inner, inner/most"):
        convert(path, tmp_path / "root.nc")
    assert [item.name for item in estran.open(path).contents()] == ["p", "inner/p", "inner/most/p"]
    with pytest.raises(estran.UnknownFieldError, match="no group"):
        convert(path, tmp_path / "other.nc", group="outer")


def test_a_change_of_meaning_is_told_in_words(tmp_path):
    first, second = (sample("gfdl", tmp_path / name) for name in "ab")
    second.write_text(second.read_text().replace("6.0 1.0", "6.0 0.5"))
    assert compare(first, second).changed == [("hour 6.0", None, "its ramp was 1.0 and is 0.5")]

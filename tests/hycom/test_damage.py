"""Damaged and hostile files give a result or an `EstranError`."""

import gzip
import os
import re
import tarfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import estran
from estran import hycom
from tests.hostile import exercise, flipped, with_each
from tests.hycom.pairs import ARCHIVE, FORCING_HEADER, OCEAN, SMALL, copy_pairs, pack, write_pair

RECORD_BYTES = 16384
EXTREMES = [b"0", b"-1", b"2147483648", b"9" * 20, b"1e308", b"nan", b"inf", b"***", b""]


@pytest.fixture
def archive(tmp_path):
    """The paths of a copy's `.a` and `.b`."""
    stem = copy_pairs(tmp_path, ARCHIVE.name, "regional.grid", "regional.depth")
    return tmp_path / f"{stem.name}.a", tmp_path / f"{stem.name}.b"


def good_items(path):
    file, good = estran.open(path, salvage=True), []
    for number, item in enumerate(file.contents()):
        try:
            item.read()
            good.append(number)
        except estran.FormatError:
            continue
    return good, len(file.damage)


@pytest.mark.parametrize(
    ("which", "cut", "good"), [(0, RECORD_BYTES + 4, 27), (1, 76, 28), (1, 40, 28)]
)
def test_a_pair_that_is_still_being_written(archive, which, cut, good):
    os.truncate(archive[which], archive[which].stat().st_size - cut)
    with pytest.raises(estran.FormatError, match="still being written"):
        estran.open(archive[0])
    assert good_items(archive[0]) == (list(range(good)), 1)


@pytest.mark.parametrize("value", [1e6, -np.inf])
def test_a_value_outside_the_range_spoils_its_record_alone(archive, value):
    with archive[0].open("r+b") as file:
        file.seek(7 * RECORD_BYTES + 4 * 630)
        file.write(np.array(value, ">f4").tobytes())
    with pytest.raises(estran.FormatError, match=r"_00\.a: record 7 \(temp\), byte 114688: its"):
        hycom.open(archive[1]).read("temp", layer=1)
    with pytest.raises(estran.FormatError, match="record 7"):
        hycom.open(archive[1]).to_xarray().temperature[0, 0, 5:15].load()
    assert good_items(archive[1]) == ([n for n in range(29) if n != 7], 0)


def test_the_other_days_array_is_noticed(archive):
    archive[0].write_bytes((OCEAN / "archv.2005_263_00.a").read_bytes())
    with pytest.raises(estran.FormatError, match="no pair"):
        hycom.open(archive[0]).read("temp", layer=1)


@pytest.mark.parametrize("mmap", [True, False])
def test_a_file_shortened_under_its_reader(archive, mmap):
    file = hycom.open(archive[0], mmap=mmap)
    os.truncate(archive[0], 100)
    with pytest.raises(estran.FormatError, match="shortened"):
        file.read(20)


@pytest.mark.parametrize(
    "limits", [{"max_field_values": 3599}, {"max_articles": 28}, {"max_levels": 8}]
)
def test_limits(limits):
    with pytest.raises(estran.LimitError, match=next(iter(limits))):
        hycom.open(ARCHIVE, limits=limits).to_xarray()


def test_scattered_records_do_not_ask_for_a_huge_dataset(tmp_path):
    records = [(f"t{n}: layer,range = {n + 1}", SMALL) for n in range(100)]
    with pytest.raises(estran.FormatError, match="too few layers"):
        hycom.open(write_pair(tmp_path / "f", FORCING_HEADER, records)).to_xarray()


@pytest.mark.parametrize(
    ("kind", "size", "message"),
    [
        (tarfile.REGTYPE, 2**60, "max_expanded_bytes"),
        (tarfile.REGTYPE, 2**35, "not a whole"),
        (tarfile.REGTYPE, 30 * RECORD_BYTES, "no pair"),
        (tarfile.REGTYPE, 29 * RECORD_BYTES, "more than its .a"),
        (tarfile.GNUTYPE_LONGNAME, 2**32, "not a whole|does not start"),
        (tarfile.XHDTYPE, 2**32, "not a whole|does not start"),
        (tarfile.SYMTYPE, 0, "does not start"),
        (b"Z", 2**60, "does not start"),
    ],
)
def test_a_tgz_that_expands_without_end(archive, kind, size, message):
    member = tarfile.TarInfo("x.a")
    member.type, member.size = kind, size
    header = gzip.compress(member.tobuf(tarfile.GNU_FORMAT))
    archive[0].with_suffix(".a.tgz").write_bytes(header + gzip.compress(bytes(1 << 22)) * 2000)
    archive[0].unlink()
    with pytest.raises(estran.EstranError, match=message):
        hycom.open(archive[1]).read(0)


def test_a_damaged_tgz_never_gives_other_values(tmp_path):
    stem = write_pair(tmp_path / "f", FORCING_HEADER, [("rmu: range =", SMALL)])
    pack(packed := tmp_path / "f.a.tgz", (tmp_path / "f.a").read_bytes())
    (tmp_path / "f.a").unlink()
    whole, refused = packed.read_bytes(), 0
    assert_array_equal(hycom.open(stem).read(0), SMALL)
    for data in [*flipped(whole, 200), *(whole[:length] for length in range(0, len(whole), 5))]:
        packed.write_bytes(data)
        try:
            assert_array_equal(hycom.open(stem).read(0), SMALL)
        except estran.EstranError:
            refused += 1
    assert refused > 150


@pytest.mark.parametrize("stem", [ARCHIVE.name, "regional.grid", "regional.depth"])
def test_hostile_listings(archive, stem):
    path = archive[1].with_name(f"{stem}.b")
    data = path.read_bytes()
    head = b"".join(data.splitlines(keepends=True)[: 12 if stem == ARCHIVE.name else 6])
    extreme = with_each(data, re.finditer(rb"(?<= )-?\d[-+\d.E]*", head), EXTREMES)
    cut = [data[: line.end()] for line in re.finditer(b"[=\n]", head)]
    damaged = [*extreme, *cut, *flipped(data, 40)]
    exercise(data, damaged[1::2], at=path)
    exercise(data, damaged[::4], at=path, through=archive[0], salvage=True)
    exercise(data, damaged[2::4], at=path, through=archive[0])


@pytest.mark.parametrize(
    "text",
    [
        "RESTART2: iexpt,yrflag,sigver = 10 0 6\nRESTART2: nstep,dtime,thbase = 12 44.5 34\n"
        "th3d : layer,tlevel,range = 1 1 -6 4\nth3d : layer,tlevel,range = 1 2 -6 4\n",
        "t\n\n\n\ni/jdm = 3 2\nx: day,span,range = 5 1 -6 4\nx: day,span,range = 6 1 -6 4\n",
        "t\n\n\n\ni/jdm = 3 2\nlon: year,month,layer,range = 1 1 1 -6 4\n: depth,range = 5 -6 4",
    ],
    ids=["restart", "dated", "mixed"],
)
def test_hostile_restarts_and_forcing(tmp_path, text):
    write_pair(tmp_path / "f", [], [("", SMALL)] * 2)
    data = text.encode()
    extreme = with_each(data, re.finditer(rb"(?<= )-?\d[\d.]*", data), EXTREMES)
    files = {"at": tmp_path / "f.b", "through": tmp_path / "f.a"}
    exercise(data, [*extreme, *flipped(data, 100)], **files, shape=(2, 3))


def test_hostile_wind_files():
    data = (OCEAN / "wind.D").read_bytes()
    words = [bytes.fromhex(w) for w in ("00000000", "00000001", "7fffffff", "ffffffff", "7f7fffff")]
    places = [*range(48, 100, 4), 24080, 24084, len(data) - 4]
    extreme = [data[:at] + word + data[at + 4 :] for at in places for word in words]
    cut = [data[:length] for length in (*range(48, 90, 3), 24084, 24088, 24428, len(data) - 1)]
    damaged = [*extreme, *cut, *flipped(data, 60, within=range(48, 100))]
    exercise(data, damaged[::2], salvage=True)
    exercise(data, damaged[1::2])


def test_hostile_parameter_lists():
    data = (OCEAN / "blkdat.input").read_bytes()
    exercise(data, flipped(data, 150))

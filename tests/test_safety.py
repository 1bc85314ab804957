"""Hostile LFI, FA, SURFEX and ECHKEVO files, through the whole stack."""

import math
import pickle
import random

import numpy as np
import pytest

import estran
from estran.fa.frame import DIMENSIONS, ZONES
from tests.fa.samples import ECHKEVO, FORECASTS, GLOBE, MESONH, PACKINGS, variant, with_words
from tests.hostile import exercise, flipped
from tests.support import ROOT, run_python

SAMPLES = pytest.mark.parametrize("path", [PACKINGS, GLOBE, MESONH, ECHKEVO], ids=lambda p: p.name)
RECORD = 8 * 3072
EXTREMES = [number.to_bytes(8, signed=True) for number in (0, -1, 2, 2**31, 2**63 - 1, -(2**63))]
EXTREMES += [np.array(real, ">f8").tobytes() for real in (math.nan, math.inf, 1e300, -1e-300)]


def spans(path):
    """The byte offset and length of each article."""
    file = estran.lfi.open(path)
    return [(8 * (position - 1), 8 * words) for words, position in map(file.extent, file)]


def header_words(path):
    """The LFI header, the first index entries, and the start of each article."""
    offsets = [*range(0, 22 * 8, 8), *range(2 * RECORD, 2 * RECORD + 10 * 16, 8)]
    for number, (offset, length) in enumerate(spans(path)[:30]):
        offsets += range(offset, offset + min(length, 8 * (18 if number < 9 else 7)), 8)
    return offsets


@SAMPLES
def test_a_cut_at_any_boundary_is_noticed(path):
    data, end = path.read_bytes(), max(map(sum, spans(path)))
    edges = {8, 32, 176, RECORD, 2 * RECORD, 3 * RECORD, end} | {
        offset for offset, _ in spans(path)
    }
    cuts = sorted({edge + step for edge in edges for step in (-1, 0, 9)})
    for cut in cuts:
        if cut < end:
            with pytest.raises(estran.FormatError):
                estran.open(data[:cut])
    exercise(data, (data[:cut] for cut in cuts), salvage=True)


@SAMPLES
def test_extreme_values_in_every_header_word(path):
    data, generator = path.read_bytes(), random.Random(0)
    damaged = (
        data[:offset] + word + data[offset + 8 :]
        for offset in header_words(path)
        for word in generator.sample(EXTREMES, 2)
    )
    exercise(data, damaged)


@SAMPLES
def test_flipped_bytes(path):
    starts = [
        byte for offset, length in spans(path) for byte in range(offset, offset + min(length, 450))
    ]
    data = path.read_bytes()
    exercise(data, flipped(data, 150, within=starts))


def test_small_files_that_ask_for_much_are_refused_under_a_memory_cap(tmp_path):
    def giant(name, source, dimensions):
        (folder := tmp_path / name).mkdir()
        return with_words(source, folder, DIMENSIONS, dimensions)

    with variant(MESONH, tmp_path) as writer:
        count = 12 * 14 * 25_000_000
        writer.write("THT", np.r_[4, 0, np.frombuffer(b"COMPRESS", ">i8"), 1 << 32 | count, 0])
    with (endless := tmp_path / "fort.14").open("wb") as file:
        file.write(b"title\n1 3\n1 0.0 0.0 1.0\n")
        file.truncate(1 << 29)
    cases = {
        giant("constant", PACKINGS, {1: 60_000, 2: 60_000}): "max_field_values",
        giant("ellipse", FORECASTS[0], {0: 2**40, 4: -(2**40)}): "max_truncation",
        giant("triangle", GLOBE, {0: 60_000}): "max_truncation",
        giant("levels", GLOBE, {3: 2**50}): "max_levels",
        writer.name: "max_field_values",
        endless: "max_line_bytes",
    }
    code = """if True:
        import resource, sys, estran, estran.adcirc
        from benchmarks.harness import peak_bytes
        estran.set_threads(2)
        resource.setrlimit(resource.RLIMIT_AS, (3 << 29, 3 << 29))
        before = peak_bytes()
        for path in sys.argv[1:]:
            try:
                file = estran.adcirc.open_mesh(path) if path.endswith("14") else estran.open(path)
                [item.read() for item in file.contents()]
            except estran.LimitError as error:
                print(error)
        print(peak_bytes() - before)
    """
    *refusals, growth = run_python(code, *cases, cwd=ROOT).splitlines()
    for line, (path, limit) in zip(refusals, cases.items(), strict=True):
        assert line.startswith(f"{path}: ")
        assert limit in line
    assert int(growth) < 30e6  # each was refused before its work began: the least asks for 537 MB


def test_running_out_of_memory_is_a_limit_error(tmp_path):
    path = with_words(PACKINGS, tmp_path, DIMENSIONS, {1: 9000, 2: 9000})
    code = """if True:
        import resource, sys, estran
        file = estran.open(sys.argv[1])
        resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
        try:
            file.read_many(["S010TEMPERATURE"] * 2, "CIE")
        except estran.LimitError as error:
            print(error.cause)
    """
    assert "not enough memory" in run_python(code, path)


def test_limits_come_from_the_argument_then_the_environment(monkeypatch):
    monkeypatch.setenv("ESTRAN_MAX_ARTICLES", "10")
    with pytest.raises(estran.LimitError, match="max_articles = 10;"):
        estran.open(PACKINGS)
    assert (
        pickle.loads(pickle.dumps(estran.open(PACKINGS, limits={"max_articles": 40}))).format
        == "fa"
    )
    with pytest.raises(estran.InputError, match="no limit 'max_typo'"):
        estran.open(PACKINGS, limits={"max_typo": 1})


def test_a_hundred_thousand_articles_are_within_the_limits(tmp_path):
    with estran.lfi.create(tmp_path / "f") as writer:
        for number in range(100_000):
            writer.write(f"A{number}", number)
    assert estran.open(tmp_path / "f")["A99999"].tolist() == [99_999]


def test_errors_pickle_and_print_as_plain_text(tmp_path):
    with pytest.raises(estran.FormatError) as caught:
        estran.open(with_words(PACKINGS, tmp_path, ZONES, {3: 99}))
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    assert (
        str(estran.FormatError("bad", file="f", where="article \x1b[2J"))
        == r"f: article \x1b[2J: bad"
    )

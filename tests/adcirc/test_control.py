import pickle

import pytest

import estran
from estran._io.source import Source
from estran.adcirc.control import Control, base_date
from estran.adcirc.defaults import DEFAULTS
from tests.hostile import exercise, flipped
from tests.support import FIXTURES, RESAVED, corpus_files

SAMPLE = FIXTURES / "adcirc" / "fort.15"
TEXT = SAMPLE.read_text()
MESH = estran.adcirc.read_mesh(FIXTURES / "adcirc" / "fort.14")


def parsed(text, mesh=None):
    return Control.read(Source(text if isinstance(text, bytes) else text.encode()), mesh)


def test_the_sample():
    control = estran.open(SAMPLE)
    picked = {key: control.parameters[key] for key in ("NSCREEN", "DTDP", "VELMIN", "NSPOOLGE")}
    assert picked == {"NSCREEN": 120, "DTDP": 20.0, "VELMIN": 0.02, "NSPOOLGE": 30}
    assert (control.facts()["model"], control.facts()["tides"]) == ("2-D barotropic", ["M2"])
    assert pickle.loads(pickle.dumps(control)).parameters == control.parameters
    assert control.to_xarray().attrs["ANGINN"] == 110


@pytest.mark.parametrize("path", corpus_files("**/*fort.15"))
def test_a_file_that_ran_comes_back_as_the_same_bytes(path):
    beside = path.with_name("fort.14")
    for mesh in (None, estran.adcirc.read_mesh(beside) if beside.exists() else None):
        assert bytes(parsed(path.read_bytes(), mesh).edited({}, {}, mesh)) == path.read_bytes()
    assert estran.open(path.read_bytes()).format == "control"


@pytest.mark.parametrize("how", RESAVED)
def test_resaved(how):
    data = RESAVED[how](TEXT.replace("shelf", "étang"))
    assert estran.open(data).parameters == estran.open(SAMPLE).parameters
    if how in ("crlf", "latin1", "trailing_blanks", "trailing_lines", "no_last_newline"):
        assert bytes(parsed(data).edited({}, {})) == data


def test_an_edit_changes_its_numbers_and_nothing_else():
    edited = bytes(parsed(TEXT).edited({"DTDP": 2.5, "TOUTFE": 12}, {})).decode()
    expected = TEXT.replace("20.0  ", "2.5   ", 1).replace("0.0 5.0 30  ", "0.0 12 30   ", 1)
    assert edited == expected


def test_lines_come_and_go_with_the_values_that_call_for_them():
    crlf = RESAVED["crlf"](TEXT)
    windy = parsed(crlf).edited({"NWS": 12, "WTIMINC": 600}, DEFAULTS)
    lines = bytes(windy).decode().split("\r\n")
    added = [n for n, line in enumerate(lines) if line not in TEXT.splitlines()]
    comments = [(lines[n - 1].split("!")[1].split()[0], lines[n].split()[:1]) for n in added[1:-1]]
    assert comments == [
        ("REFTIM", ["600"]),
        ("NSTAV", ["0"]),
        ("NOUTM", ["0"]),
        ("NOUTGV", ["1"]),
    ]
    assert bytes(parsed(bytes(windy)).edited({"NWS": 0}, {})) == crlf


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("0.005 ", "", 19, "1 number.s. for TAU0"),
        ("20.0 ", "20,5 ", 20, "decimal comma"),
        ("120  ", "120.5", 5, "NSCREEN must be a whole number"),
        ("0                              ! IM", "5", 8, "no such IM"),
        ("0                              ! NWS", "77", 16, "does not know"),
        ("2                              ! NSTAE", "1", 61, "4 number.s. for NOUTV"),
        ("1 0 1.0E-10 25                 ! ITITER ISLDIA CONVCR ITMAX\n", "", 69, "ends before"),
    ],
)
def test_faults_name_the_line(tmp_path, old, new, line, cause):
    path = tmp_path / "fort.15"
    path.write_text(TEXT.replace(old, new, 1))
    with pytest.raises(estran.FormatError, match=cause) as caught:
        estran.open(path)
    assert (caught.value.file, caught.value.line) == (str(path), line)


def test_tides_for_another_mesh_are_refused():
    with pytest.raises(estran.FormatError, match=r"20 amplitudes.*21 nodes"):
        parsed(TEXT.replace("0.20 80.0\n", ""), MESH)


@pytest.mark.parametrize("rows", ["1.5 0\n" * 3, "1.5 0 0.1 0\n" * 3])
@pytest.mark.parametrize("count", [1, 2])
def test_rivers_are_told_without_the_mesh(rows, count):
    rivers = f"{count}\n" + "Q\n0 1 0\n" * count + f"Q\n{rows}" * count
    control = parsed(TEXT.replace("! ANGINN\n", f"\n{rivers}"))
    assert (control.values["NFFR"], control.values["NSTAE"]) == (count, 2)


@pytest.mark.parametrize(
    ("tail", "expected"),
    [
        ("", "&winds Start='b' /\n"),
        ("a note", "a note\n&winds Start='b' /\n"),
        ("&WINDS File='x/y' /", "&WINDS Start='b', File='x/y' /\n"),
        ("&winds\n ! Start='c'\n START = 'a',\n/\n", "&winds\n ! Start='c'\n START = 'b',\n/\n"),
        ("!&winds Start='a' /\n", "!&winds Start='a' /\n&winds Start='b' /\n"),
    ],
)
def test_namelists(tail, expected):
    control = parsed(TEXT + tail).with_namelist_value("winds", "Start", "'b'")
    assert bytes(control).decode() == TEXT + expected
    assert control.namelist_value("winds", "start") == "b"


@pytest.mark.parametrize(
    ("text", "date"),
    [
        ("2011-08-25 12:00:00 UTC", "2011-08-25 12:00:00"),
        (" 2011-08-25 12:00   ! NCDATE", "2011-08-25 12:00:00"),
        ("2011-08-25 12:00:00 -06:00", "2011-08-25 18:00:00"),
        ("2011-08-25 12:00:00 CDT", "None"),
        ("2011-13-25", "None"),
    ],
)
def test_base_dates(text, date):
    assert str(base_date(text)) == date


def test_hostile():
    data = SAMPLE.read_bytes()
    endless = data.replace(b"1                              ! NBFR", b"2000000000")
    assert endless != data
    exercise(data, [*flipped(data, 150), endless])

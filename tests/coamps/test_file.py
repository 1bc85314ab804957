import re

import numpy as np
import pytest
import xarray as xr

import estran
from estran.coamps import INSTRUMENTS, SATELLITE_INSTRUMENTS, read_innovations, write_innovations
from tests.hostile import exercise, flipped, with_each
from tests.support import CORPUS, FIXTURES, RESAVED, corpus_files, load_json, needs_corpus

SAMPLE = FIXTURES / "coamps/innovations.txt"
TEXT = SAMPLE.read_text()
FIRST_ROW = 29
ROW = (
    "      1 ********   280.00   281.50    -1.25     0.80    310.00     40.87    287.14   995.00"
    "    2  999    12 ****   -3600  =A1 b  c                      -12    50.00"
)


def with_first_row(row):
    lines = TEXT.split("\n")
    lines[FIRST_ROW - 1] = row
    return "\n".join(lines)


@pytest.mark.parametrize("path", corpus_files("coamps/*.txt"))
def test_corpus_files(path, tmp_path):
    expected = load_json(path.with_suffix(".expected.json"))
    dataset = read_innovations(path, allow_short=True)
    keys = ("pranal", "n_boxm", "ne_ob", "declared_obs", "cdtg_bk", "tau_bk", "analysis_time")
    for key, value in (expected["grid"] | {key: expected[key] for key in keys}).items():
        np.testing.assert_array_equal(dataset.attrs[key], value)
    assert dict(dataset.sizes) == {"obs": expected["rows_present"]}
    assert ("q_bk" in dataset) == ("q_bk" in expected["columns"])
    for name, column in zip(expected["columns"], zip(*expected["rows"], strict=True), strict=True):
        values = dataset[name].values
        if name == "time":
            values = np.datetime_as_string(values, "s", "UTC")
        assert [None if value != value else value for value in values] == list(column), name
    write_innovations(tmp_path / "again", dataset)
    counted = f"obs = {expected['rows_present']:8d}"
    original = re.sub(r"obs = +\d+", counted, path.read_text())
    assert (tmp_path / "again").read_text().lstrip("\n") == original.lstrip("\n")


@needs_corpus
def test_instrument_codes():
    rows = [
        line.split(",")
        for line in (CORPUS / "coamps/instrument_types.csv").read_text().splitlines()[1:]
    ]
    assert {int(code): label for code, label, _ in rows} == INSTRUMENTS
    assert {int(code) for code, _, flag in rows if flag == "1"} == SATELLITE_INSTRUMENTS


def test_a_row_with_overflows_blanks_and_an_unknown_code():
    first = read_innovations(with_first_row(ROW).encode()).isel(obs=0)
    assert np.isnan(first.ob) and np.isnan(first.chk)
    assert [first[name].item() for name in ("bk", "iv", "ity", "idp")] == [280, -1.25, 999, -12]
    texts = [first[name].item() for name in ("pf", "org", "vty_label", "ity_label", "ob_units")]
    assert texts == ["=A1 b  c", "", "temperature", "", "K"]
    assert first.time == np.datetime64("2012-10-28T23:00")


@pytest.mark.parametrize("form", RESAVED)
def test_resaved_files(form):
    text = with_first_row(ROW.replace("=A1", "Île"))
    dataset = estran.open(RESAVED[form](text)).to_xarray()
    assert dataset.pf[0] == "Île b  c" and dataset.idp[0] == -12
    xr.testing.assert_identical(
        dataset[{"obs": slice(1, None)}], read_innovations(SAMPLE).isel(obs=slice(1, None))
    )


@pytest.mark.parametrize("separator", ["\t", ",", " ", ", "])
def test_respaced_files(separator):
    text = TEXT.replace("raob  m", "raob m ")
    respaced = "\n".join(separator.join(line.split()) for line in text.split("\n"))
    clean = read_innovations(SAMPLE)
    clean["pf"] = clean.pf.str.replace("  ", " ").astype(object)
    xr.testing.assert_equal(estran.open(respaced.encode()).to_xarray(), clean)


def test_fortran_exponents():
    row = ROW.replace("  280.00", "2.80D+02").replace("    0.80", " 1.0-100")
    first = read_innovations(with_first_row(row).encode()).isel(obs=0)
    assert (first.bk, first.err) == (280, 1e-100)


@pytest.mark.parametrize("row", [ROW.replace(".", ","), ROW[:100], ROW.replace("280.00", "28o.00")])
def test_a_bad_row_is_named(row):
    with pytest.raises(estran.FormatError, match="decimal comma") as caught:
        read_innovations(with_first_row(row).encode())
    assert caught.value.line == FIRST_ROW


@pytest.mark.parametrize("cut", [165, 170, 250])
def test_a_short_file_gives_both_counts(cut):
    short, present = TEXT[:-cut].encode(), 143 if cut == 165 else 142
    with pytest.raises(estran.FormatError, match=f"declares 144 .* holds {present}"):
        read_innovations(short)
    assert read_innovations(short, allow_short=True).sizes["obs"] == present
    assert "holds" in str(estran.open(short, salvage=True).damage[0])


def test_a_last_row_that_is_cut_is_not_read_as_a_smaller_number():
    with pytest.raises(estran.FormatError, match="holds 143"):
        read_innovations(TEXT[:-5].encode())


def test_rows_past_the_count_are_not_dropped():
    with pytest.raises(estran.FormatError, match=r"declares 144 .* holds 145"):
        read_innovations((TEXT + ROW).encode(), allow_short=True)


def test_written_back_byte_for_byte_even_through_netcdf(tmp_path):
    text = with_first_row(ROW).replace("    72   144", "     0******")
    read_innovations(text.encode()).to_netcdf(tmp_path / "obs.nc")
    write_innovations(tmp_path / "again", xr.load_dataset(tmp_path / "obs.nc"))
    assert (tmp_path / "again").read_text() == text


def test_a_selection_is_written_with_its_own_count(tmp_path):
    dataset = read_innovations(SAMPLE).drop_vars("q_bk")
    for name, rows in (("some", dataset.vty == 2), ("none", dataset.vty == 0)):
        write_innovations(tmp_path / name, dataset.isel(obs=rows))
        xr.testing.assert_equal(read_innovations(tmp_path / name), dataset.isel(obs=rows))


@pytest.mark.parametrize(
    ("name", "value"), [("ob", 1e6), ("ob", np.inf), ("pf", "x" * 18), ("pf", "a\nb")]
)
def test_what_does_not_fit_is_refused(tmp_path, name, value):
    dataset = read_innovations(SAMPLE)
    dataset[name][3] = value
    with pytest.raises(estran.InputError):
        write_innovations(tmp_path / "again", dataset)
    assert not list(tmp_path.iterdir())


def test_hostile_bytes():
    data = "\n".join(TEXT.replace("     144 ", "       3 ").split("\n")[: FIRST_ROW + 2]).encode()
    numbers = list(re.finditer(rb"[\d.]+", data))[:45]
    exercise(data, with_each(data, numbers, (b"-1", b"9" * 30, b"1e400", b"NaN")))
    cut = (data[:end] for end in range(0, len(data), 23))
    exercise(data, [*flipped(data, 200), *cut], salvage=True)

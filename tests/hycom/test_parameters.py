import pytest

import estran
from estran import hycom
from tests.hycom.pairs import OCEAN
from tests.support import RESAVED

BLKDAT = OCEAN / "blkdat.input"
TEXT = BLKDAT.read_text().replace("Analytic", "Océan")


def test_entries_keep_their_order_and_repeat():
    file = estran.open(BLKDAT)
    assert (len(file.titles), [entry.key for entry in file.entries[:2]]) == (4, ["iversn", "iexpt"])
    assert (file["iexpt"], file["difmiw"], file.get("absent")) == (10, 1e-7, None)
    assert (
        file.all("sigma ") == file.to_xarray().sigma.values.tolist() == [22, 23.5, 25, 26.5, 27.7]
    )
    with pytest.raises(KeyError, match="baclin"):
        file["baclyn"]


def test_fortran_spellings():
    file = hycom.open_input(b"1.5D2,'pefold   '\nfile.a\n\n.5-100\t'tiny  ' = x\nT 'flag'")
    assert [(e.key, e.value) for e in file.entries] == [
        ("pefold", 150),
        ("tiny", 5e-101),
        ("flag", 1),
    ]


@pytest.mark.parametrize(("value", "message"), [("900,5", "decimal comma"), ("9o0", "no number")])
def test_a_bad_value_is_named_with_its_line(value, message):
    with pytest.raises(estran.FormatError, match=f"line 17: .*{message}"):
        hycom.open_input(TEXT.replace("900.0", value).encode())


@pytest.mark.parametrize("resave", RESAVED)
def test_an_edit_leaves_every_other_byte(tmp_path, resave):
    path = tmp_path / "blkdat.input"
    path.write_bytes(RESAVED[resave](TEXT))
    assert estran.open(path).entries == estran.open(BLKDAT).entries
    with hycom.edit_input(path) as editor:
        editor["baclin"] = 450.5
        editor["kdm"] = 7.0
        editor["iexpt"] = 10
        editor.set("sigma", "26.60", occurrence=3)
    changed = TEXT.replace("900.0", "450.5").replace("26.5", "26.60").replace(" 5\t", " 7\t")
    assert path.read_bytes() == RESAVED[resave](changed)


@pytest.mark.parametrize(("key", "value"), [("sigma", 1), ("kdm", "1 2"), ("kdm", float("nan"))])
def test_a_refused_edit_changes_nothing(tmp_path, key, value):
    with pytest.raises(estran.InputError), hycom.edit_input(BLKDAT, tmp_path / "new") as editor:
        editor["baclin"] = 1
        editor[key] = value
    assert not list(tmp_path.iterdir())

import gc
import weakref

import numpy as np
import pytest

import estran
from fixtures import reference
from tests.fa.samples import PACKINGS
from tests.support import isolated

RECORD = 8 * 3072


def patched(changes, data=None):
    """The fixture with other words at some byte offsets."""
    data = bytearray(data or PACKINGS.read_bytes())
    for offset, word in changes.items():
        data[offset : offset + 8] = (
            word if isinstance(word, bytes) else word.to_bytes(8, signed=True)
        )
    return bytes(data)


def test_articles_are_those_that_the_reference_reads():
    expected = isolated(reference.read_articles, PACKINGS)
    with estran.lfi.open(PACKINGS) as file:
        assert [(name, words.tolist()) for name, words in file.items()] == [
            (name, words.tolist()) for name, words in expected.items()
        ]


def test_a_view_is_the_map_itself_and_outlives_its_handle(tmp_path):
    (path := tmp_path / "f").write_bytes(PACKINGS.read_bytes())
    file = estran.lfi.open(path)
    view, position = file["CADRE-DIMENSIONS"], file.extent("CADRE-DIMENSIONS")[1]
    assert view.dtype == ">i8"
    assert np.shares_memory(view, file["CADRE-DIMENSIONS"])
    with pytest.raises(ValueError, match="WRITEABLE"):
        view.setflags(write=True)

    file.close()
    handle = weakref.ref(file)
    del file
    gc.collect()
    assert handle() is None
    assert view.tolist() == [19, 40, 48, 40, -23]
    with path.open("r+b") as raw:
        raw.seek(8 * (position - 1))
        raw.write((77).to_bytes(8))
    assert view[0] == 77


def test_a_closed_file_says_so():
    with estran.lfi.open(PACKINGS) as file:
        pass
    with pytest.raises(ValueError, match="closed"):
        file["CADRE-DIMENSIONS"]


def test_little_endian_words():
    words = np.fromfile(PACKINGS, ">i8")
    swapped = words.astype("<i8").tobytes()
    data = swapped[:RECORD] + words.tobytes()[RECORD : 2 * RECORD] + swapped[2 * RECORD :]
    ours, theirs = estran.fa.open(data), estran.fa.open(PACKINGS)
    np.testing.assert_array_equal(ours.read_many(ours), theirs.read_many(theirs))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({0: 0}, "record length is 0"),
        ({8: 17}, "not an LFI file"),
        ({16: 1}, "still being written"),
        ({40: 2**62}, "too short for an index"),
        ({40: 1000}, "ends before its announced length"),
        ({2 * RECORD: -1}, "-1 words"),
        ({2 * RECORD: 2**40}, "cut short"),
        ({2 * RECORD + 8: 0}, "position 0"),
        ({2 * RECORD + 8: 5}, "overlaps"),
        ({2 * RECORD: 6}, "overlaps"),
        ({RECORD + 16: b"CADRE-DI", RECORD + 24: b"MENSIONS"}, "two articles"),
    ],
)
def test_damage_is_named(changes, cause):
    with pytest.raises(estran.FormatError, match=f"<bytes>: .*byte \\d+: .*{cause}"):
        estran.lfi.open(patched(changes))


def test_a_loop_in_the_chain_of_pages(tmp_path):
    with estran.lfi.create(tmp_path / "f", record_words=512) as writer:
        for number in range(300):
            writer.write(f"A{number}", [number])
    with pytest.raises(estran.FormatError, match="loops"):
        estran.lfi.open(patched({8 * 511: 2}, (tmp_path / "f").read_bytes()))


def test_an_index_over_other_files_is_unsupported():
    with pytest.raises(estran.UnsupportedError, match="LFI_ALTM"):
        estran.open(b"LFI_ALTM" + bytes(500))


def test_salvage_keeps_what_lies_before_a_cut():
    whole, cut = (
        estran.lfi.open(PACKINGS),
        estran.lfi.open(PACKINGS.read_bytes()[:100_000], salvage=True),
    )
    assert list(cut) == [name for name in whole if 8 * (sum(whole.extent(name)) - 1) <= 100_000]
    assert list(cut) + list(cut.lost) == list(whole)
    with pytest.raises(estran.FormatError, match="cut short"):
        cut["SFX.LAT0"]

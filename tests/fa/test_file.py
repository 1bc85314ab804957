import shutil
from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import estran
from estran.fa.dates import DATE, DATX
from estran.fa.frame import GEOMETRY
from fixtures import reference
from tests.fa.samples import (
    FORECASTS,
    GLOBE,
    PACKINGS,
    reference_values,
    smooth,
    variant,
    with_words,
)
from tests.support import isolated


@pytest.mark.parametrize("path", [PACKINGS, GLOBE], ids=lambda path: path.name)
def test_every_packing_matches_the_reference_library(path):
    expected = reference_values(path)
    with estran.fa.open(path) as file:
        assert {f"grid/{name}" for name in file} == {key for key in expected if "grid/" in key}
        for key, values in expected.items():
            kind, name = key.split("/")
            ours = file.read(name, "CIE").ravel() if kind == "grid" else file.coefficients(name)
            assert_allclose(
                ours, values, rtol=0, atol=1e-12 * np.nanmax(np.abs(values)), err_msg=key
            )


def test_zones_and_single_precision_are_parts_of_the_whole_field():
    with estran.fa.open(PACKINGS) as file:
        for name in file:
            whole = file.read(name, "CIE")
            assert_array_equal(file.read(name), whole[:29, :37])
            assert_array_equal(
                file.read(name, "C", "float32"), whole[8:21, 8:29].astype("f4"), strict=True
            )
        assert_array_equal(file.read_many(file), [file.read(name) for name in file])
        assert file.lonlat("C")[0].shape == (13, 21)


@pytest.mark.parametrize("argument", [{"zone": "E"}, {"dtype": "int16"}])
def test_bad_arguments_are_refused(argument):
    with pytest.raises(estran.InputError, match="must be"):
        estran.fa.open(PACKINGS).read("S001TEMPERATURE", **argument)


def test_an_unknown_field_is_a_key_error_with_near_names():
    with pytest.raises(KeyError, match=r"near names: CLSHUMI\.RELATIVE"):
        estran.fa.open(PACKINGS).read("clshumi.relativ")


def test_only_an_unpacked_field_has_a_view():
    with estran.fa.open(PACKINGS) as file:
        view = file.view("S006TEMPERATURE")
        assert np.shares_memory(view, file.articles["S006TEMPERATURE"])
        assert_array_equal(
            np.where(view == 1e20, np.nan, view), file.read("S006TEMPERATURE", "CIE")
        )
        with pytest.raises(estran.InputError, match="unpacked"):
            file.view("S003TEMPERATURE")


def test_other_articles_are_typed():
    with estran.fa.open(PACKINGS) as file:
        values = {name: file.value(name) for name in file.others}
        assert values.pop("SFX.COVER_LIST").tolist() == [True, True, False, False, True]
        expected = {
            "SFX.VERSION": 8,
            "SFX.GRID_TYPE": "CONF PROJ ",
            "SFX.GARDEN": True,
            "SFX.LAT0": 40.5,
        }
        assert repr(values) == repr(expected)
        assert file.value("SFX.GARDEN", "int") == 1


def test_places_and_times_are_those_given_to_the_reference_library():
    with estran.fa.open(FORECASTS[2]) as file:
        grid = reference.Lambert(48, 40, 12_000.0, -72.2, 40.5)
        assert_allclose(
            file.lonlat(), np.degrees(grid.radians(*np.meshgrid(range(37), range(29)))), atol=1e-11
        )
        assert file.dates[:3] == tuple(datetime(2024, 1, 9, hour) for hour in (12, 14, 13))


@pytest.mark.parametrize(
    ("unit", "count", "lead"),
    [
        (0, 135, timedelta(minutes=135)),
        (2, 3, timedelta(3)),
        (11, 2, timedelta(hours=12)),
        (3, 2, timedelta(60)),
    ],
)
def test_a_date_without_its_extension(tmp_path, unit, count, lead):
    with variant(PACKINGS, tmp_path) as writer:
        writer.remove(DATX)
        writer.write(DATE, [2024, 1, 9, 12, 0, unit, count, 0, 10, 0, 0])
    assert estran.fa.open(writer.name).lead_time == lead


def test_what_cannot_be_decoded_spoils_nothing_else(tmp_path):
    with estran.fa.open(with_words(PACKINGS, tmp_path, "S003TEMPERATURE", {0: 3})) as file:
        with pytest.raises(estran.UnsupportedError, match=r"S003TEMPERATURE.*NGRIB 3"):
            file.read_many(["S001TEMPERATURE", "S003TEMPERATURE"])
        assert file.read("S004TEMPERATURE").shape == (29, 37)
    with estran.fa.open(with_words(PACKINGS, tmp_path, GEOMETRY, {0: -2.0})) as file:
        with pytest.raises(estran.UnsupportedError, match="rotated Mercator"):
            file.lonlat()
        with pytest.warns(UserWarning, match="not placed"):
            assert file.to_xarray().CLSHUMI_RELATIVE.shape == (1, 29, 37)


def test_a_damaged_field_is_reported_rather_than_hidden(tmp_path):
    file = estran.fa.open(with_words(PACKINGS, tmp_path, "S005TEMPERATURE", {3: 0}))
    assert "S005TEMPERATURE" in file
    with pytest.raises(
        estran.FormatError, match=r"packings\.fa: article S005TEMPERATURE, byte \d+"
    ):
        file.read("S005TEMPERATURE")


def test_single_precision_has_the_earlier_value_in_the_low_half(tmp_path):
    field = smooth((40, 48)).astype("<f4")
    field[3, 4] = 1e20
    with variant(PACKINGS, tmp_path) as writer:
        writer.write("SURFSINGLE", np.r_[-2, 0, field.ravel().view("<i8")])
    field[3, 4] = np.nan
    assert_array_equal(estran.fa.open(writer.name).read("SURFSINGLE", "CIE"), field)


def test_a_big_endian_producer_does_not_swap_its_message(tmp_path):
    with variant(PACKINGS, tmp_path) as writer:
        words = writer["S008TEMPERATURE"]
        writer.write("SURFPLAIN", np.r_[words[:3], words[3:].byteswap()])
    with estran.fa.open(writer.name) as file:
        assert_array_equal(file.read("SURFPLAIN"), file.read("S008TEMPERATURE"))


@pytest.mark.parametrize("offsets", ["starts", "ends"])
def test_externalised_fields(tmp_path, offsets):
    names, companion = ["S005TEMPERATURE", "S008TEMPERATURE", "S024TEMPERATURE"], b""
    with variant(PACKINGS, tmp_path) as writer:
        for name in names:
            words, start = writer[name], len(companion)
            message = words[3:].astype("<i8").tobytes()
            companion += message[: int.from_bytes(message[8:16])]
            writer.write(name, [*words[:3], start if offsets == "starts" else len(companion), 5])
    with pytest.raises(estran.MissingFileError, match=r"GRIBpackings\.fa"):
        estran.fa.open(writer.name).read(names[0])
    (tmp_path / "GRIBpackings.fa").write_bytes(companion)
    expected = estran.fa.open(PACKINGS).read_many(names)
    assert_array_equal(estran.fa.open(writer.name).read_many(names), expected)

    with estran.fa.edit(writer.name) as editor:
        editor.remove(names[0])
    assert_array_equal(estran.fa.open(writer.name).read_many(names[1:]), expected[1:])


def packed_by_eccodes():
    """Runs apart from the tests, as ecCodes aborts on some of its own errors."""
    field = smooth((40, 48))
    field[10:30] = np.round(field[10:30] / 8) * 8  # flat stretches, for the low-entropy options
    holed = np.where(field > 289, np.nan, field)
    second_order, differenced = "grid_second_order", "grid_complex_spatial_differencing"
    cases = [(120, {"packingType": "grid_simple"}, bits) for bits in (*range(1, 33), 40)]
    cases += [(220, {"packingType": "grid_ccsds"}, bits) for bits in range(1, 33)]
    for ngrib in (140, 180):
        cases += [(ngrib, {"packingType": second_order}, bits) for bits in range(2, 31, 2)]
        for variety in ("SPD1", "SPD3", "no_SPD", "no_boustrophedonic") if ngrib == 180 else ():
            cases += [(ngrib, {"packingType": f"{second_order}_{variety}"}, 16)]
    cases += [
        (140, {"packingType": second_order, "boustrophedonicOrdering": on}, 16) for on in (0, 1)
    ]
    cases += [(160, {"packingType": "grid_simple"}, bits) for bits in (1, 7, 16, 31)]
    cases += [(200, {"packingType": "grid_complex"}, 12)]
    cases += [
        (200, {"packingType": differenced, "orderOfSpatialDifferencing": n}, 18) for n in (1, 2)
    ]
    cases += [
        (220, {"packingType": "grid_ccsds", "ccsdsBlockSize": size, "ccsdsRsi": 3}, 5)
        for size in (8, 64)
    ]
    return [
        (case, *reference.by_eccodes(values, *case)) for case in cases for values in (field, holed)
    ]


def test_what_eccodes_packs_at_every_width(tmp_path):
    cases = isolated(packed_by_eccodes)
    with estran.lfi.edit(shutil.copy(PACKINGS, tmp_path)) as writer:
        for number, (_, article, _) in enumerate(cases):
            writer.write(f"SURFCASE{number}", article)
    with estran.fa.open(writer.name) as file:
        for number, (case, _, expected) in enumerate(cases):
            ours = file.read(f"SURFCASE{number}", "CIE")
            assert_allclose(ours.ravel(), expected, rtol=1e-12, err_msg=str(case))
            assert_array_equal(file.read(f"SURFCASE{number}", "C"), ours[8:21, 8:29])

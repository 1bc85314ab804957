"""The rarer packings, the ones that we refuse, and the unit factors that messages leave out."""

import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import estran
from estran import fa
from tests.fa.samples import (
    GLOBE,
    PACKINGS,
    article_of,
    sections_of,
    smooth,
    variant,
    with_unknown_template,
    written,
)
from tests.support import isolated

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("dtype", [">f4", ">f8"])
def test_ieee_numbers_with_a_bitmap_and_a_unit_factor(tmp_path, dtype):
    field = (smooth((40, 48)) / 3).astype(dtype)
    field[5:9, 7:20] = np.nan
    present, name = field[~np.isnan(field)], "CLSHUMI.RELATIVE"
    with variant(PACKINGS, tmp_path) as writer:
        sections = sections_of(writer[name])
        sections[5][5:] = present.size.to_bytes(4) + bytes([0, 4, present.itemsize // 4])
        sections[6][5:] = b"\0" + np.packbits(~np.isnan(field)).tobytes()
        sections[7][5:] = present.tobytes()
        writer.write(name, article_of([120, 0, 64], sections))
    expected = field.astype(float) / 100
    assert_array_equal(fa.open(writer.name).read(name, "CIE"), expected)
    with fa.edit(writer.name) as editor:
        editor.replace(name, expected / 2)
    assert_allclose(fa.open(writer.name).read(name, "CIE"), expected / 2, rtol=1e-15)


def test_ngrib_101_has_a_decimal_scale_on_its_exact_coefficients(tmp_path):
    name, count = "S004TEMPERATURE", 6 * 7
    with variant(GLOBE, tmp_path) as writer:
        sections = sections_of(writer[name])
        decimal = (sections[5][18]) * (-1 if sections[5][17] else 1)
        assert decimal
        exact = np.frombuffer(sections[7], ">f8", count, 5) * 10.0**decimal
        sections[7] = sections[7][:5] + exact.astype(">f8").tobytes() + sections[7][5 + 8 * count :]
        writer.write(name, article_of([101, *writer[name][1:3]], sections))
    expected = fa.open(GLOBE).coefficients(name)
    assert_allclose(fa.open(writer.name).coefficients(name), expected, rtol=1e-14)


def test_ngrib_101_on_a_limited_area_is_refused_unless_it_has_no_decimal_scale(tmp_path):
    name = "S024TEMPERATURE"
    for decimal in (0, 3):
        with variant(PACKINGS, tmp_path) as writer:
            sections = sections_of(writer[name])
            sections[5][17:19] = decimal.to_bytes(2)
            for ngrib, key in ((101, name), (103, "S025TEMPERATURE")):
                writer.write(key, article_of([ngrib, *writer[name][1:3]], sections))
        file = fa.open(writer.name)
        if decimal == 0:
            assert_array_equal(file.read(name), file.read("S025TEMPERATURE"))
            continue
        with pytest.raises(estran.UnsupportedError, match="NGRIB 101"):
            file.read(name)
        with pytest.warns(UserWarning, match=f"left out {name}"):
            file.to_xarray().load()


def grib1_harmonics(reals, top, limit):
    """What ecCodes makes of them, which is GRIBEX's layout: the message, its power, its values."""
    import eccodes

    handle = eccodes.codes_grib_new_from_samples("sh_ml_grib1")
    keys = dict.fromkeys("JKM", top) | dict.fromkeys(("JS", "KS", "MS"), limit)
    for key, value in (keys | {"bitsPerValue": 16}).items():
        eccodes.codes_set(handle, key, value)
    eccodes.codes_set_values(handle, reals)
    message = eccodes.codes_get_message(handle)
    words = np.frombuffer(message + bytes(-len(message) % 8), "<i8")
    handle = eccodes.codes_new_from_message(message)
    return words, eccodes.codes_get(handle, "P"), eccodes.codes_get_values(handle)


def test_gribex_harmonics(tmp_path):
    reals = fa.open(GLOBE).coefficients("S001TEMPERATURE")
    words, power, decoded = isolated(grib1_harmonics, reals, 21, 5)
    is_exact = np.repeat([n <= 5 for m in range(22) for n in range(m, 22)], 2)
    with variant(GLOBE, tmp_path) as writer:
        writer.write(
            "S002TEMPERATURE", np.r_[3, 1, 16, 5, power, words, reals[is_exact].view("i8")]
        )
    found = fa.open(writer.name).coefficients("S002TEMPERATURE")
    assert_allclose(found, np.where(is_exact, reals, decoded), atol=1e-12)
    with fa.edit(writer.name) as editor, pytest.warns(UserWarning, match="now in GRIB2"):
        editor.replace("S002TEMPERATURE", 2 * found)
    assert_allclose(fa.open(writer.name).coefficients("S002TEMPERATURE"), 2 * found, atol=1e-3)


def test_gribex_grid_points_run_from_the_north_and_have_their_own_factors(tmp_path):
    with variant(PACKINGS, tmp_path) as writer:
        for name, source in (("SURFALBEDO", "S012TEMPERATURE"), ("SURFOTHER", "S013TEMPERATURE")):
            writer.write(name, np.r_[3, writer[source][1:]])
    file = fa.open(writer.name)
    # These two messages say that they are on a grid of longitudes and latitudes.
    assert_allclose(file.read("SURFALBEDO", "CIE"), file.read("S012TEMPERATURE", "CIE")[::-1] / 100)
    assert_array_equal(file.read("SURFOTHER", "CIE"), file.read("S013TEMPERATURE", "CIE")[::-1])


def test_an_unknown_template_is_unsupported_and_spoils_nothing_else(tmp_path):
    file = fa.open(with_unknown_template(tmp_path))
    with pytest.raises(estran.UnsupportedError, match=r"S005TEMPERATURE.*template 5\.999"):
        file.read("S005TEMPERATURE")
    with pytest.warns(UserWarning, match=r"left out S005TEMPERATURE: .*5\.999"):
        dataset = file.to_xarray().load()
    assert dataset.level.values.tolist()[3:5] == [4, 6]


PER_GRAVITY = 1 / 9.80665


@pytest.mark.parametrize(
    ("name", "parameter", "version", "factor"),
    [
        ("SURFGEOPOTENTIEL", (0, 3, 5), 0, PER_GRAVITY),
        ("SURFGEOPOTENTIEL", (0, 3, 4), 0, 1),
        ("SURFZ0.FOIS.G", (2, 0, 255), 4, PER_GRAVITY),
        ("SURFZ0.FOIS.G", (2, 193, 15), 15, 1),
        ("SURFPROP.VEGETAT", (2, 0, 4), 0, 100),
        ("SURFALBEDO", (0, 19, 1), 4, 100),
        ("SURFALBEDO", (0, 19, 1), 15, 1),
        ("SURFNEBUL.HAUTE", (0, 6, 5), 4, 1),
        ("SURFNEBUL.HAUTE", (0, 6, 5), 15, 100),
        ("SURFNEBUL.HAUTE", (0, 6, 5), 0, 100),  # no fraction reaches 270
        ("SURFNEBUL.BASSE", (0, 6, 3), 0, 100),
        ("SURFNEBUL.BASSE", (255, 255, 255), 4, 1),
        ("P85000GEOPOTENTI", (0, 3, 5), 4, 1),
    ],
)
def test_the_message_tells_which_table_gave_its_factor(tmp_path, name, parameter, version, factor):
    file = with_bare_message(tmp_path, name, parameter, version)
    assert_allclose(file.read(name), file.read("S005TEMPERATURE") / factor, rtol=1e-13)


def test_a_factor_that_the_message_does_not_settle_is_the_library_s_with_a_warning(tmp_path):
    file = with_bare_message(tmp_path, "SURFGEOPOTENTIEL", (0, 3, 6), 4)
    with pytest.warns(UserWarning, match="SURFGEOPOTENTIEL does not say its units"):
        assert_allclose(file.read("SURFGEOPOTENTIEL"), file.read("S005TEMPERATURE") * 9.80665)


def with_bare_message(folder, name, parameter, version):
    with variant(PACKINGS, folder) as writer:
        sections = sections_of(writer["S005TEMPERATURE"])
        del sections[2]
        sections[0][6], sections[4][9], sections[4][10] = parameter
        sections[1][9] = version
        writer.write(name, article_of([120, 0, 11], sections))
    return fa.open(writer.name)


def signed(frame):
    """A southern frame as EPyGrAM, SURFEX and earlier releases write it."""
    articles = {name: words.copy() for name, words in frame.articles.items()}
    assert articles["CADRE-SINLATITUD"][1] > 0
    articles["CADRE-SINLATITUD"][1] *= -1
    return fa.Frame(articles)


@pytest.mark.parametrize("define", [fa.lambert_frame, fa.polar_frame])
def test_a_southern_cone_of_either_sign_and_copies_between_them(tmp_path, reference_read, define):
    ours, field = define(30, 24, 50e3, center=(170, -60)), smooth((35, 41))
    for source, target in ((signed(ours), ours), (ours, signed(ours))):
        with fa.create(
            a := tmp_path / "a", frame=source, base_time="2024-01-01", overwrite=True
        ) as w:
            w.write("SURFTEMPERATURE", field)
        first = fa.open(a)
        with fa.create(b := tmp_path / "b", like=first, frame=target, overwrite=True) as w:
            w.copy(first, "SURFTEMPERATURE")
        assert_array_equal(fa.open(b).lonlat(), first.lonlat())
        assert_array_equal(fa.open(b).read("SURFTEMPERATURE"), first.read("SURFTEMPERATURE"))
        theirs = reference_read(b, {"SURFTEMPERATURE": field.size})
        assert_allclose(theirs["SURFTEMPERATURE"], field.ravel(), atol=1e-3)
    lon, lat = first.lonlat()
    assert_allclose([lon[11:13, 14:16].mean(), lat[11:13, 14:16].mean()], [170, -60], atol=0.01)


def with_corners(frame, change):
    articles = {name: words.copy() for name, words in frame.articles.items()}
    articles["CADRE-SINLATITUD"][12:16] = change(articles["CADRE-SINLATITUD"][12:16])
    return fa.Frame(articles)


def test_stored_corners_are_compared_with_ours(tmp_path):
    lambert = fa.lambert_frame(30, 24, 10e3, center=(2, 45))
    shifted = with_corners(lambert, lambda corners: corners + np.radians([0, 1, 0, 0]))
    for number, use in enumerate((fa.FaFile.lonlat, fa.FaFile.to_xarray, fa.FaFile.facts)):
        with pytest.warns(UserWarning, match=r"corners .* up to 111\.2 km"):
            use(written(tmp_path / f"wrong{number}", shifted))
    # SURFEX on its own gives no corners on a projection, and the cells' edges otherwise.
    regular = fa.lonlat_frame(30, 24, 0.5, center=(2, 5))
    edges = with_corners(regular, lambda corners: corners + np.radians([-0.25, -0.25, 0.25, 0.25]))
    for name, frame in (("zeros", with_corners(lambert, np.zeros_like)), ("edges", edges)):
        written(tmp_path / name, frame).lonlat()


def test_stored_longitudes_and_latitudes_are_compared_with_ours(tmp_path):
    frame = fa.lambert_frame(30, 24, 10e3, center=(2, 45))
    lon, lat = frame.grid.lonlat(frame.grid.window())
    written(tmp_path / "right", frame, **{"SFX.LON": lon, "SFX.LAT": lat}).lonlat()
    with pytest.warns(UserWarning, match=r"SFX\.LON and SFX\.LAT lie up to 111\.2 km"):
        written(tmp_path / "wrong", frame, **{"SFX.LON": lon, "SFX.LAT": lat + 1}).lonlat()


def test_surfex_s_own_table_gives_the_types(tmp_path):
    listed = {"FLAG": "L0", "ZERO": "X0", "WORD": "C0", "WHEN": "T0", "LIST": "L1"}
    with variant(PACKINGS, tmp_path) as writer:
        writer.write("SFX._FBUF_SIZE", len(listed))
        writer.write("SFX._FBUF_NAME", "".join(name.ljust(32) for name in listed))
        writer.write("SFX._FBUF_TYPE", "".join(listed.values()))
        for name, value in {"FLAG": 1, "ZERO": 0, "WORD": "D95", "LIST": [0] * 1922}.items():
            writer.write(f"SFX.{name}", value)
        writer.write("SFX.WHEN", np.r_[2024, 1, 9, np.array([60.0]).view("i8")])
    file = fa.open(writer.name)
    assert (
        repr([file.value(f"SFX.{name}") for name in ("FLAG", "ZERO", "WORD")])
        == "[True, 0.0, 'D95']"
    )
    assert file.value("SFX.WHEN").tolist() == [2024, 1, 9, 60]
    assert "SFX.LIST" not in file  # though it has the header and the length of a field
    with fa.edit(writer.name) as editor:
        editor.write_value("SFX.ZERO", 3)
    assert fa.open(writer.name).value("SFX.ZERO") == 3.0
    with estran.lfi.edit(shutil.copy(writer.name, tmp_path / "short")) as short:
        short.write("SFX._FBUF_TYPE", "L0")
    with pytest.warns(UserWarning, match="table of types is ignored"):
        assert fa.open(short.name).value("SFX.FLAG") == 1

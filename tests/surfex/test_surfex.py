import shutil
from datetime import datetime

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import estran
from tests.fa.samples import MESONH, reference_values, variant, with_words


def test_fields_with_and_without_the_halo():
    y, x = np.mgrid[:12, :14]
    theta = reference_values(MESONH)["grid/THT"]
    with estran.surfex.open(MESONH) as file:
        assert list(file) == ["ZS", "THT"]
        assert_array_equal(file.read("ZS", halo=True), np.where(x == 5, np.nan, 10 * x + y))
        assert_array_equal(file.read("ZS"), file.read("ZS", halo=True)[1:-1, 1:-1])
        assert_allclose(
            file.read("THT", halo=True), np.where(theta == 999, np.nan, theta), rtol=1e-6
        )
        assert_allclose(file.read("THT"), theta[1:-1, 1:-1, 1:-1], rtol=1e-6)


def test_values_comments_dates_and_the_corner():
    with estran.surfex.open(MESONH) as file:
        values = [file.value(name) for name in ("MASDEV", "PROGRAM", "CARTESIAN", "BETA", "RPK")]
        assert repr(values) == "[54, 'MESONH', False, 0.0, 0.66]"
        assert file.comment("ZS") == "orography (METERS)"
        assert (file.base_time, file.valid_time) == (
            datetime(2024, 3, 9, 6),
            datetime(2024, 3, 9, 7, 45, 30),
        )
        lon, lat = file.lonlat(halo=True)
        assert_allclose([lon[0, 0], lat[0, 0]], [4.2, 42.7])
        assert_array_equal(file.lonlat()[0], lon[1:-1, 1:-1])


def test_a_stack_of_patches_has_no_halo_above_or_below(tmp_path):
    with variant(MESONH, tmp_path) as writer:
        writer.write("PATCHES", np.r_[4, 0, np.ones(3 * 12 * 14).view(np.int64)])
        writer.write("MASK", np.r_[4, 0, np.arange(12 * 14)])
    dataset = xr.open_dataset(writer.name)
    assert dataset.PATCHES.shape == (1, 3, 10, 12)
    assert dataset.MASK[0, 0, :2].values.tolist() == [15, 16]
    assert dataset.level.values.tolist() == [1, 2, 3]
    assert xr.open_dataset(writer.name, halo=True).THT.shape == (1, 5, 12, 14)


def test_a_replaced_article_keeps_its_comment_its_type_and_its_halo(tmp_path):
    old = estran.surfex.open(MESONH)
    with estran.surfex.edit(path := shutil.copy(MESONH, tmp_path)) as writer:
        writer.write("ZS", old.read("ZS") + 1)
        writer.write("THT", np.zeros((5, 12, 14)))
        writer.write("LAT0", 45)
        writer.write("NEW", np.full((10, 12), 2.5), comment="added")
        with pytest.raises(estran.InputError, match="shape"):
            writer.write("ZS", np.zeros((3, 3)))
    new = estran.surfex.open(path)
    assert_array_equal(
        new.read("ZS", halo=True), old.read("ZS", halo=True) + np.pad(np.ones((10, 12)), 1)
    )
    assert_array_equal(new.articles["ZS"][:102], old.articles["ZS"][:102])
    assert (new.comment("THT"), new.read("THT").max(), repr(new.value("LAT0"))) == ("K", 0, "45.0")
    assert (new.comment("NEW"), new.read("NEW", halo=True).min()) == ("added", 2.5)


def test_an_unsupported_compression_is_left_out_of_a_dataset(tmp_path):
    # After the grid code, a comment of one letter and the mark: the method, and the count.
    file = estran.surfex.open(with_words(MESONH, tmp_path, "THT", {4: (2 << 32) + 5 * 12 * 14}))
    with pytest.raises(estran.UnsupportedError, match="method 2"):
        file.read("THT")
    with pytest.warns(UserWarning, match="left out THT: .*method 2"):
        assert list(file.to_xarray().load()) == ["ZS"]


def test_a_window_of_what_is_no_field_is_refused_with_the_cause():
    refused = pytest.raises(estran.UnknownFieldError, match=r"mesonh\.lfi: KMAX is not a field")
    with estran.surfex.open(MESONH) as file, refused:
        file.read_window("KMAX", (slice(0, 1),))

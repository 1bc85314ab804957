import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import estran
from estran import fa
from tests.fa.samples import FORECASTS, GLOBE, PACKINGS, sections_of, smooth, width, written
from tests.support import corpus_files

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def replaced(path, folder, change, zone="CI"):
    old = fa.open(path)
    with fa.edit(copy := shutil.copy(path, folder)) as writer:
        for name in old:
            writer.replace(name, change(old.read(name, zone)))
    return old, fa.open(copy)


def swapped_ends(values):
    """The same numbers in other places, so that the old scale can hold them all."""
    flat = values.flatten()
    flat[[0, -1]] = flat[[-1, 0]]
    return flat.reshape(values.shape)


def form(file, name):
    """NGRIB 101 is never written."""
    info = file.info(name)
    return info._replace(ngrib=103) if info.ngrib == 101 else info


def the_reference_reads(file, name):
    """It has no CCSDS, no NGRIB 4, no singles under another label, and no GRIB1 but its own."""
    info = file.info(name)
    is_foreign = "variants" in file.name or (file.path == PACKINGS and "grib1" in info.packing)
    return not (is_foreign or info.packing == "ccsds" or info.ngrib == 4)


SAMPLES = [pytest.param(path, id=path.name) for path in (PACKINGS, GLOBE, FORECASTS[1])]
SAMPLES += corpus_files(
    "fa/made/lam_[gs]p_*.fa",
    "fa/made/gauss_[gs]p*.fa",
    "fa/made/lonlat*.fa",
    "fa/made/lam_single*.fa",
    "fa/made/lam_hollow*.fa",
    "fa_more/packing/*.fa",
)


@pytest.mark.parametrize("path", SAMPLES)
def test_writing_back_what_was_read_changes_nothing(tmp_path, path):
    old, new = replaced(path, tmp_path, lambda values: values)
    for name in old:
        assert_array_equal(new.articles[name], old.articles[name])


@pytest.mark.parametrize("path", SAMPLES)
def test_the_form_is_kept_and_so_are_the_values_that_stay(tmp_path, path):
    old = fa.open(path)
    with fa.edit(copy := shutil.copy(path, tmp_path)) as writer:
        for name in old:
            if old.is_spectral(name):
                writer.replace(name, old.read(name) + np.abs(old.read(name)).max() / 4)
            else:
                writer.replace(name, swapped_ends(old.read(name)))
    new = fa.open(copy)
    for name in old:
        assert form(new, name) == form(old, name)._replace(external=None)
        expected, inner = old.read(name, "CIE"), old.frame.grid.window()
        scale = np.abs(np.nan_to_num(expected)).max()
        if old.is_spectral(name):
            expected += np.abs(expected[inner]).max() / 4
            # Exact coefficients may be in single precision; a coarse field may get a finer scale.
            tolerance = max(1e-6, 2.0 ** -(old.info(name).bits + 2))
        else:
            expected[inner] = swapped_ends(expected[inner])
            tolerance = (
                2.0 ** -old.info(name).bits if old.info(name).packing == "complex" else 1e-12
            )
        assert_allclose(new.read(name, "CIE"), expected, 0, tolerance * scale, err_msg=name)


@pytest.mark.parametrize("path", SAMPLES)
def test_the_reference_reads_new_values(tmp_path, reference_read, path):
    old, new = replaced(path, tmp_path, lambda values: 0.25 - 3 * values, "CIE")
    ours = {
        name: new.coefficients(name) if new.is_spectral(name) else new.read(name, "CIE").ravel()
        for name in old
        if the_reference_reads(old, name)
    }
    sizes = {name: values.size for name, values in ours.items()}
    theirs = reference_read(new.path, sizes) if sizes else {}
    for name in old:
        wanted, info = 0.25 - 3 * old.read(name, "CIE"), old.info(name)
        scale = np.abs(np.nan_to_num(wanted)).max()
        error = max(2.0**-info.bits * (30 if info.spectral else 2), 1e-6)
        assert_allclose(new.read(name, "CIE"), wanted, 0, error * scale, err_msg=name)
        if name in theirs:
            assert_allclose(theirs[name], ours[name], 0, 1e-11 * scale, err_msg=name)


def test_a_mask_stays_zeros_and_ones_in_every_packing(tmp_path):
    mask = (smooth((29, 37)) > 281).astype(float)
    old = fa.open(PACKINGS)
    names = [name for name in old if not old.is_spectral(name) and name != "CLSHUMI.RELATIVE"]
    with fa.edit(path := shutil.copy(PACKINGS, tmp_path)) as writer:
        for name in names:
            writer.replace(name, np.pad(mask, (0, 11)))
        for bits in range(1, 31):
            for packing in fa.writer.PACKINGS:
                names.append(name := f"SURF{packing[:3]}{bits}")
                writer.write(name, np.pad(1 - mask, (0, 11)), packing, **width(packing, bits))
                writer.replace(name, mask)
    for name in names:
        assert_array_equal(fa.open(path).read(name), mask, err_msg=name)


def test_the_description_and_the_unit_factor_of_a_message_are_kept(tmp_path):
    old, new = replaced(PACKINGS, tmp_path, lambda values: values / 2)
    before, after = (sections_of(file.articles["CLSHUMI.RELATIVE"]) for file in (old, new))
    assert [before[number] for number in (1, 2, 3, 4)] == [after[number] for number in (1, 2, 3, 4)]
    assert_allclose(new.read("CLSHUMI.RELATIVE"), old.read("CLSHUMI.RELATIVE") / 2, atol=1e-5)


@pytest.mark.parametrize("path", [GLOBE, FORECASTS[1]], ids=["sphere", "plane"])
def test_a_spectral_field_takes_grid_points_or_coefficients(tmp_path, path):
    old, name = fa.open(path), "S001TEMPERATURE"
    waves = old.coefficients(name) / 2
    waves[0] = 250
    with fa.create(wanted := tmp_path / "wanted.fa", like=old) as writer:
        writer.write_coefficients(name, waves, "none")
    for values in (waves, fa.open(wanted).read(name, "CIE")):
        with fa.edit(copy := shutil.copy(path, tmp_path)) as writer:
            writer.replace(name, values)
        assert_allclose(fa.open(copy).coefficients(name), waves, atol=1e-6)


def test_a_local_change_to_a_spectral_field_leaves_its_e_zone(tmp_path):
    y, x = np.mgrid[:29, :37]
    bump = 5 * np.exp(-((x - 18) ** 2 + (y - 14) ** 2) / 9)
    old, new = replaced(FORECASTS[1], tmp_path, lambda values: values + bump)
    change = new.read("S002TEMPERATURE", "CIE") - old.read("S002TEMPERATURE", "CIE")
    assert_allclose(change, np.pad(bump, (0, 11)), atol=1e-3)


@pytest.mark.parametrize(
    ("name", "values", "error", "cause"),
    [
        ("SURFNEW", 1.0, estran.UnknownFieldError, "no article"),
        ("SFX.VERSION", 1.0, estran.InputError, "not a field"),
        ("S001TEMPERATURE", np.ones((3, 3)), estran.InputError, "shape"),
        ("S003TEMPERATURE", np.nan, estran.InputError, "no missing values"),
        ("S022TEMPERATURE", np.nan, estran.InputError, "cannot hold NaN"),
        ("S005TEMPERATURE", np.inf, estran.InputError, "infinite"),
    ],
)
def test_what_cannot_replace_a_field(tmp_path, name, values, error, cause):
    values = values if np.ndim(values) else np.full((29, 37), values)
    with fa.edit(shutil.copy(PACKINGS, tmp_path)) as writer, pytest.raises(error, match=cause):
        writer.replace(name, values)


def test_write_warns_when_a_spectral_field_becomes_grid_points(tmp_path):
    with fa.edit(shutil.copy(FORECASTS[1], tmp_path)) as writer:
        writer.write("SURFTEMPERATURE", smooth((29, 37)))
        writer.write("S001TEMPERATURE", smooth((29, 37)), spectral=True)
        with pytest.warns(UserWarning, match="S001TEMPERATURE was spectral"):
            writer.write("S001TEMPERATURE", smooth((29, 37)))


def test_a_dummy_orography_is_missing_until_it_is_replaced(tmp_path):
    frame, name = fa.lonlat_frame(12, 10, 0.5, center=(2, 45)), "SPECSURFGEOPOTEN"
    written(path := tmp_path / "climate.fa", frame)
    with fa.edit(path) as writer:
        writer.write_coefficients(
            name, np.full(frame.codec().line_starts(True)[-1], -9999.0), "none"
        )
        writer.repack(name, "legacy")
        writer.replace(name, np.full((10, 12), np.nan))
    assert np.isnan(fa.open(path).read(name)).all()
    with fa.edit(path) as writer:
        writer.replace(name, np.full((10, 12), 500.0))
    assert_allclose(fa.open(path).read(name), 500)

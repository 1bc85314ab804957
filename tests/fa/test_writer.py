import shutil
from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import estran
from estran import fa
from fixtures import reference
from tests.fa.samples import FORECASTS, GLOBE, PACKINGS, reference_values, smooth, width
from tests.fa.test_derived import FRAMES
from tests.support import isolated

WIDTHS = (1, 7, 12, 16, 24, 30)


def assert_within_half_a_step(found, field, packing, bits):
    """GRIB's step is a power of 2 over a power of 10: at most 8% above the ideal one."""
    assert_array_equal(np.isnan(found), np.isnan(field))
    step = (np.nanmax(field) - np.nanmin(field)) / (2**bits - 1)
    allowed = {"none": 0, "legacy": 0.5 * step}.get(packing, 0.54 * step)
    assert np.nanmax(np.abs(found - field)) <= allowed + 1e-13 * np.nanmax(np.abs(field)) * (
        packing != "none"
    )


def append_with_the_reference(path, values):
    library, _ = reference.libraries()
    unit = library.wfaitou(str(path), "OLD", "APPEND")
    reference.write(unit, "SURFAPPENDED", values, 0)
    library.wfairme(unit, "KEEP")


@pytest.mark.parametrize("kind", ["lambert", "south", "lonlat", "globe"])
def test_the_reference_reads_and_extends_what_we_write(tmp_path, reference_read, kind):
    frame = fa.open(GLOBE).frame if kind == "globe" else FRAMES[kind]
    field = smooth(frame.shape) if kind != "globe" else smooth((1, *frame.shape))[0]
    holed, cases = np.where(field > 287, np.nan, field), {}
    with fa.create(path := tmp_path / "new.fa", frame=frame, base_time="2024-01-09T12") as writer:
        for packing in fa.writer.PACKINGS:
            for values in (field, field * -1e-9) if packing == "legacy" else (field, holed):
                for bits in WIDTHS:
                    cases[name := f"SURFCASE{len(cases)}"] = (values, packing, bits)
                    writer.write(name, values, packing, **width(packing, bits))
    isolated(append_with_the_reference, path, field)

    sizes = {name: field.size for name, case in cases.items() if case[1] != "ccsds"}
    theirs = reference_read(path, sizes)
    with fa.open(path) as file:
        assert_array_equal(file.read("SURFAPPENDED", "CIE"), field)
        for name, (values, packing, bits) in cases.items():
            assert file.info(name).packing == packing
            assert_within_half_a_step(file.read(name, "CIE"), values, packing, bits)
            if name in theirs:
                assert_within_half_a_step(theirs[name], values.ravel(), packing, bits)


def decode_all(articles):
    return [reference.decoded(words) for words in articles]


def test_eccodes_reads_our_ccsds(tmp_path):
    frame = fa.lambert_frame(150, 120, 2500, center=(2, 47), extension=0)
    field = smooth(frame.shape)
    fields = [field, np.where(field > 287, np.nan, field), np.maximum(field, 297), field * 0 + 2.5]
    cases = [(values, bits) for values in fields for bits in (*WIDTHS, 32)]
    with fa.create(tmp_path / "f", frame=frame, base_time="2024-01-09") as writer:
        for number, (values, bits) in enumerate(cases):
            writer.write(f"SURFCASE{number}", values, "ccsds", bits)
    with fa.open(tmp_path / "f") as file:
        decoded = isolated(decode_all, [np.array(file.article(name)) for name in file])
    for found, (values, bits) in zip(decoded, cases, strict=True):
        assert_within_half_a_step(found, values.ravel(), "ccsds", bits)


@pytest.mark.parametrize("path", [PACKINGS, GLOBE], ids=lambda path: path.name)
def test_the_reference_reads_our_spectral_fields(tmp_path, reference_read, path):
    name = "S022TEMPERATURE" if path == PACKINGS else "S001TEMPERATURE"
    expected = reference_values(path)
    reals, grid = expected[f"coefficients/{name}"], expected[f"grid/{name}"]
    with fa.open(path) as like, fa.create(tmp_path / "f", like) as writer:
        given = reals if path == GLOBE else grid.reshape(like.frame.shape)
        for packing in ("none", "legacy", "simple"):
            writer.write(f"SPEC{packing}", given, packing, spectral=True, **width(packing, 23))
    with fa.open(tmp_path / "f") as file:
        theirs = reference_read(file.path, dict.fromkeys(file, len(reals)))
        for name in file:
            assert_allclose(theirs[name], reals, rtol=0, atol=1e-12 if name == "SPECnone" else 1e-6)
            assert_allclose(file.coefficients(name), theirs[name], rtol=0, atol=1e-12)


def places_by_epygram(paths):
    import epygram

    epygram.init_env()
    geometries = [epygram.formats.resource(str(path), "r", fmt="FA").geometry for path in paths]
    zone = lambda geometry: {} if geometry.name == "regular_lonlat" else {"subzone": "CI"}  # noqa: E731
    return [(geometry.name, *geometry.get_lonlat_grid(**zone(geometry))) for geometry in geometries]


def test_epygram_finds_the_geometry_that_was_described(tmp_path):
    for name, frame in FRAMES.items():
        fa.create(tmp_path / name, frame=frame, base_time="2024-01-09").close()
    found = isolated(places_by_epygram, [tmp_path / name for name in FRAMES])
    centres = [(20, 55), (178, -40), (179, 10), (40, -70), (-178, 10)]
    for name, (kind, lon, lat), centre in zip(FRAMES, found, centres, strict=True):
        file = fa.open(tmp_path / name)
        assert kind == file.frame.grid.kind
        assert np.abs((lon - file.lonlat()[0] + 180) % 360 - 180).max() < 1e-8
        assert_allclose(lat, file.lonlat()[1], rtol=0, atol=1e-8)
        middle = (slice(11, 13), slice(14, 16))
        assert_allclose(
            [lon[middle].mean() % 360, lat[middle].mean()], [centre[0] % 360, centre[1]], atol=0.01
        )


@pytest.mark.parametrize("packing", fa.writer.PACKINGS)
def test_constant_wholly_missing_and_extreme_fields(tmp_path, packing):
    fields = {"ZERO": 0.0, "EXACT": -4.5, "INEXACT": 273.15, "TINY": 1e-30, "HUGE": 3e35}
    fields |= {} if packing == "legacy" else {"MISSING": np.nan}
    with fa.create(tmp_path / "f", fa.open(PACKINGS)) as writer:
        for name, value in fields.items():
            writer.write(name, np.full((40, 48), value), packing)
    with fa.open(tmp_path / "f") as file:
        for name, value in fields.items():
            assert_allclose(file.read(name), np.full((29, 37), value), rtol=1e-11)


@pytest.mark.parametrize(
    ("value", "options", "cause"),
    [
        (np.inf, {"packing": "none"}, "infinite"),
        (-np.inf, {}, "infinite"),
        (np.nan, {"packing": "legacy"}, "NaN"),
        (np.nan, {"spectral": True}, "NaN"),
        (-1e300, {}, "cannot hold"),
        (1.0, {"bits": 0}, "1 to 32 bits"),
        (1.0, {"packing": "zip"}, "must be one of"),
    ],
)
@pytest.mark.parametrize("shape", [(40, 48), (29, 37)])
def test_what_a_packing_cannot_hold_is_an_error(tmp_path, value, options, cause, shape):
    field = smooth(shape)
    field[5, 5] = value
    with (
        pytest.raises(estran.InputError, match=cause),
        fa.create(tmp_path / "f", fa.open(PACKINGS)) as writer,
    ):
        writer.write("SURFBAD", field, **options)
    assert list(tmp_path.iterdir()) == []


def test_a_field_on_c_and_i_is_extended_smoothly(tmp_path):
    y, x = np.mgrid[:29, :37]
    inner = 10 * np.sin(x / 6) + 5 * np.cos(y / 4 + 1)
    with fa.create(tmp_path / "f", fa.open(PACKINGS)) as writer:
        writer.write("SURFGRID", inner, "none")
        writer.write("SURFWAVES", inner, "none", spectral=True)
    with fa.open(tmp_path / "f") as file:
        assert_array_equal(file.read("SURFGRID"), inner)
        whole = file.read("SURFGRID", "CIE")
        for axis in (0, 1):
            steps = np.roll(whole, 1, axis) - whole
            assert np.abs(steps).max() < 1.1 * np.abs(np.diff(inner, axis=axis)).max()
        assert_allclose(file.read("SURFWAVES"), inner, atol=0.1)


def test_dates(tmp_path):
    like = fa.open(FORECASTS[2])
    cases = {
        "kept": ({"like": like}, like.dates[:3]),
        "moved": (
            {"like": like, "base_time": "2025-03-01T00:00+01:00"},
            ("2025-02-28T23", "2025-03-01T01", "2025-03-01T00"),
        ),
        "new": (
            {
                "frame": like.frame,
                "base_time": datetime(1, 1, 15),
                "valid_time": np.datetime64("0001-01-15T02:15:20"),
            },
            ("0001-01-15T00", "0001-01-15T02:15:20", "0001-01-15T00"),
        ),
    }
    for name, (options, expected) in cases.items():
        fa.create(tmp_path / name, **options).close()
        assert fa.open(tmp_path / name).dates[:3] == tuple(
            datetime.fromisoformat(str(t)) for t in expected
        )
    with pytest.raises(estran.InputError, match="out of order"):
        fa.create(tmp_path / "backwards", like, valid_time="2000-01-01")


def test_a_copy_moves_the_bytes_but_only_between_like_grids(tmp_path):
    source = fa.open(PACKINGS)
    with fa.edit(path := shutil.copy(FORECASTS[0], tmp_path)) as writer:
        for name in [*source, *source.others]:
            writer.copy(source, name)
        with pytest.raises(estran.InputError, match="another grid"):
            writer.copy(fa.open(GLOBE), "SURFTEMPERATURE")
    for name in [*source, *source.others]:
        assert_array_equal(fa.open(path).article(name), source.article(name))


def test_a_width_that_is_not_used_is_named(tmp_path, recwarn):
    name = "CLSTEMPERATURE"
    source = fa.open(FORECASTS[0])
    values, coefficients = source.read(name), source.coefficients("S001TEMPERATURE")
    with fa.edit(path := shutil.copy(FORECASTS[0], tmp_path)) as writer:
        writer.repack("MSLPRESSURE", "none")
        writer.write("SURFA", values, "none")
        writer.write_coefficients("SPECA", coefficients, "none")
        assert not recwarn
        for call in (
            lambda: writer.repack("SURFA", "none", 16),
            lambda: writer.write("SURFA", values, "none", 16),
            lambda: writer.write_coefficients("SPECA", coefficients, "none", 12),
        ):
            with pytest.warns(UserWarning, match="`bits` has no effect on unpacked fields"):
                call()
        with pytest.warns(UserWarning, match="`bits` has no effect at 0"):
            writer.repack(name, "ccsds", 0)
    assert fa.open(path).info(name).bits == source.info(name).bits


def test_the_frame_is_protected_and_a_rename_cannot_change_units(tmp_path):
    with fa.edit(path := shutil.copy(PACKINGS, tmp_path)) as writer:
        with pytest.raises(estran.InputError, match="part of the frame"):
            writer.remove("CADRE-DIMENSIONS")
        with pytest.raises(estran.InputError, match="repack"):
            writer.rename("S012TEMPERATURE", "SURFNEBUL.TOTALE")
        writer.repack("S012TEMPERATURE", "none")
        writer.rename("S012TEMPERATURE", "SURFNEBUL.TOTALE")
        writer.rename("CLSHUMI.RELATIVE", "SURFOTHER")
    old, new = fa.open(PACKINGS), fa.open(path)
    assert_array_equal(
        new.read_many(["SURFNEBUL.TOTALE", "SURFOTHER"]),
        old.read_many(["S012TEMPERATURE", "CLSHUMI.RELATIVE"]),
    )

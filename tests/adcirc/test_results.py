import pickle
import shutil

import netCDF4
import numpy as np
import pytest
import xarray as xr

import estran
from tests.cli.in_process import run
from tests.hostile import exercise, flipped
from tests.support import CORPUS, FIXTURES, RESAVED, corpus_files, load_json, needs_corpus

SAMPLE = FIXTURES / "adcirc" / "fort.63"
NAN = np.nan
HEADER = " run  id  grid\n  99  3  0.6000000E+003  10  {} FileFmtVersion:    1050624\n"
FULL = """\
  6.0000000000E+002  10
  1   1.0000000000E-001
  2  -9.9999000000E+004
  3   3.0000000000E-001
  1.2000000000E+003  20
  1  -9.9999000000E+004
  2  -9.9999000000E+004
  3   1.0000000000E-100
"""
SPARSE = """\
  6.0000000000E+002  10  2  -9.9999000000E+004
  1   1.0000000000E-001
  3   3.0000000000E-001
  1.2000000000E+003  20  1  -9.9999000000E+004
  3   1.0000000000E-100
"""
ZETA = [[0.1, NAN, 0.3], [NAN, NAN, 1e-100]]
TRIANGLE = "t\n1 3\n{0} 0 0 1\n{1} 1 0 1\n{2} 0 1 1\n1 3 {0} {1} {2}\n"


def written(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def test_the_sample_lies_on_its_mesh():
    dataset = xr.open_dataset(SAMPLE, engine="estran", start="2005-09-18")
    hour, row = np.ogrid[1:4, :16]
    expected = np.where(row < 14, 0.2 * np.cos(0.5 * hour - 0.1 * row), NAN).repeat(21, axis=1)
    np.testing.assert_allclose(dataset.zeta, expected, rtol=1e-10)
    np.testing.assert_allclose(dataset.zeta[1, 20:23], expected[1, 20:23], rtol=1e-10)
    assert str(dataset.time.values[-1]) == "2005-09-18T03:00:00"
    assert dataset[dataset.zeta.mesh].cf_role == "mesh_topology"
    xr.testing.assert_identical(pickle.loads(pickle.dumps(dataset)), dataset)


@pytest.mark.parametrize("text", [HEADER.format(1) + FULL, HEADER.format(1) + SPARSE, FULL])
@pytest.mark.parametrize("how", RESAVED)
def test_full_sparse_and_headless_agree(tmp_path, text, how):
    (tmp_path / "fort.63").write_bytes(RESAVED[how](text))
    dataset = estran.open(tmp_path / "fort.63").to_xarray()
    np.testing.assert_array_equal(dataset.zeta, ZETA)
    assert (dataset.time.values.tolist(), dataset.time.units) == ([600, 1200], "s")


def test_sparse_nodes_go_by_the_numbers_of_the_mesh(tmp_path):
    path = written(tmp_path, "fort.63", SPARSE)
    with pytest.raises(estran.FormatError, match=r"needs its fort\.14"):
        estran.open(path).to_xarray()
    written(tmp_path, "fort.14", TRIANGLE.format(3, 7, 1))
    np.testing.assert_array_equal(estran.open(path).to_xarray().zeta, np.fliplr(ZETA))


def test_a_sparse_wind_is_calm_where_it_is_left_out(tmp_path):
    text = HEADER.format(2) + "6.0E+002 10 1 0.0E+000\n2 5.0E+000 -1.0E+000\n"
    dataset = estran.open(written(tmp_path, "fort.74", text)).to_xarray()
    assert (dataset.windx.values.tolist(), dataset.windy[0, 1]) == ([[0, 5, 0]], -1)


def test_the_name_says_what_it_is(tmp_path):
    text = HEADER.format(1) + FULL
    extremes = estran.open(written(tmp_path, "irene_maxele.63", text)).to_xarray()
    np.testing.assert_array_equal([extremes.zeta_max, extremes.time_of_zeta_max], ZETA)
    waves = written(tmp_path, "swan_HS.63", text)
    assert list(estran.open(waves).to_xarray()) == ["value"]
    assert list(estran.open(waves, kind="fort.73").to_xarray()) == ["pressure"]
    with pytest.raises(estran.FormatError, match="calls for 2"):
        estran.open(written(tmp_path, "fort.64", text))


def test_stations_take_places_and_dates_from_the_control_file(tmp_path):
    control = (FIXTURES / "adcirc" / "fort.15").read_text() + "x\n" * 9 + "2020-01-02 03:00:00\n"
    written(tmp_path, "fort.15", control)
    text = HEADER.format(1).replace(" 3 ", " 2 ") + "6.0E+002 10\n1 1.0E+000\n2 2.0E+000\n"
    dataset = estran.open(written(tmp_path, "fort.61", text)).to_xarray()
    assert dataset.zeta.dims == ("time", "station")
    assert (dataset.lon.values.tolist(), dataset.lat.values.tolist()) == (
        [-72.5, -72],
        [40.3, 40.7],
    )
    assert str(dataset.time.values[0]) == "2020-01-02T03:10:00"


def test_another_mesh_is_not_used(tmp_path):
    path = written(tmp_path, "fort.63", HEADER.format(1) + FULL)
    mesh = shutil.copy(FIXTURES / "adcirc" / "fort.14", tmp_path)
    with pytest.warns(UserWarning, match="has 336"):
        assert "mesh" not in estran.open(path).to_xarray()
    with pytest.raises(estran.InputError, match="has 336"):
        estran.open(path, mesh=mesh).to_xarray()


@pytest.mark.parametrize("lost", [2, 10, 24, 60])
def test_a_cut_file_is_refused_or_salvaged(tmp_path, lost):
    path = written(tmp_path, "fort.63", (HEADER.format(1) + FULL)[:-lost])
    with pytest.raises(estran.FormatError, match="cut short"):
        estran.open(path)
    np.testing.assert_array_equal(estran.open(path, salvage=True).to_xarray().zeta, ZETA[:1])
    assert "cut short" in run("check", path, status=1).stderr


def test_a_node_out_of_place_names_its_line(tmp_path):
    text = HEADER.format(1) + FULL.replace("  1  -9", "  3  -9")
    with pytest.raises(estran.FormatError, match="line 8: the node is out of place"):
        estran.open(written(tmp_path, "fort.63", text)).to_xarray().load()


def test_3d_text_is_refused_by_name():
    with pytest.raises(estran.UnsupportedError, match="3-D"):
        estran.open(HEADER.format("5 3").encode() + b"6.0E+002 10 -1 0 1\n")


def test_hostile():
    for text in (HEADER.format(1) + FULL, HEADER.format(1) + SPARSE, FULL):
        data = text.encode()
        exercise(data, flipped(data, 100))
        exercise(data, flipped(data, 100), salvage=True, start="2020-01-01")


@pytest.mark.parametrize("path", corpus_files("model_runs/*/fort.[67][34]"))
def test_the_models_text(path):
    rows = [line.split() for line in path.read_text().splitlines()]
    values = np.array([row[1:] for row in rows[2:] if row[0].isdecimal()], float)
    if path.name == "fort.63":  # it has no header
        values = np.vstack([np.array(rows[1][1:], float), values])
    dataset = estran.open(path).to_xarray()
    read = np.stack([v.values.ravel() for v in dataset.values() if "time" in v.dims], 1)
    np.testing.assert_array_equal(read, np.where(values == -99999, NAN, values))


@needs_corpus
@pytest.mark.parametrize(
    ("name", "field"), [("fort.63.nc", "zeta"), ("v55_maxele.63.nc", "zeta_max")]
)
def test_the_models_netcdf(tmp_path, name, field):
    import xugrid

    folder = CORPUS / "field" / "adcirc" / "adcirc_netcdf_output"
    run("convert", folder / name, "-o", tmp_path / "out.nc")
    for path in (folder / name, tmp_path / "out.nc"):
        dataset = xr.open_dataset(path, engine="estran")
        grid, values = xugrid.UgridDataset(dataset).grid, dataset[field]
        found = [grid.n_node, grid.n_face, float(values.max()), int(values.isnull().sum())]
        assert found == list(load_json(folder / "expected.json")[name].values())


def stations(path, x, y):
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts({"model": "ADCIRC", "slam0": -72.4, "sfea0": 40.6})
        for dim in ("time", "station", "neta"):
            file.createDimension(dim, 1)
        file.createVariable("neta", "i4")
        for name, dims, units, value in (
            ("time", ["time"], "seconds since 2020-01-02 03:00:00   ! NCDATE", 60),
            ("x", ["station"], "degrees_east", x),
            ("y", ["station"], "degrees_north", y),
            ("zeta", ["time", "station"], "m", -99999),
        ):
            file.createVariable(name, "f8", dims).units = units
            file[name][:] = value
    return estran.open(path).to_xarray()


def test_netcdf_with_a_count_named_as_its_dimension_and_a_comment_in_its_date(tmp_path):
    dataset = stations(tmp_path / "fort.61.nc", -72.5, 40.3)
    assert dataset.time.values[0] == np.datetime64("2020-01-02T03:01")
    assert (dataset.zeta.isnull().item(), dataset.zeta.x.item()) == (True, -72.5)


@pytest.mark.parametrize("lon", [-72.5, 170])
def test_swapped_stations_are_put_right(tmp_path, lon):
    with pytest.warns(UserWarning, match="put right"):
        dataset = stations(tmp_path / "fort.61.nc", 40.3, lon)
    assert (dataset.x.item(), dataset.y.item(), dataset.x.units) == (lon, 40.3, "degrees_east")

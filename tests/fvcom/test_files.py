import shutil

import numpy as np
import pytest

import estran
from estran import FormatError, InputError, MissingFileError
from estran.fvcom import open_sigma, read_grid
from tests.cli.in_process import run
from tests.hostile import exercise, flipped
from tests.support import CORPUS, FIXTURES, RESAVED, corpus_files, load_json, needs_corpus

SAMPLES, CASE = FIXTURES / "fvcom", CORPUS / "fvcom/case"
FORMATS = {"grd": "grid", "dep": "depth", "obc": "boundary", "sigma": "sigma"}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAMPLES, tmp_path / "case")


@needs_corpus
def test_the_mesh_is_the_models():
    mesh, expected = read_grid(CASE / "shelf_grd.dat"), load_json(CASE.parent / "expected.json")
    assert (mesh.boundary_nodes + 1).tolist() == expected["obc_nodes"]
    cells, centres = mesh.centres(mesh.elements), expected["cell_centre"]
    np.testing.assert_allclose([cells.x % 360, cells.y], list(centres.values()), 0, 5e-5)


@pytest.mark.parametrize("path", corpus_files("fvcom/sigma/*.dat"))
def test_the_levels_are_the_models(path):
    found = estran.open(path).sigma(read_grid(CASE / "shelf_grd.dat").depth)
    expected = load_json(CASE.parent / "expected.json")["siglev"][path.stem]
    np.testing.assert_allclose(found, np.broadcast_to(expected, found.shape), 0, 1e-8)


def test_generalized_levels_worked_by_hand():
    sigma = open_sigma(SAMPLES / "shelf_sigma.dat").sigma([12, 100])
    np.testing.assert_allclose(-12 * sigma[0], [0, 2, 4, 6, 8, 10, 12], atol=1e-5)
    np.testing.assert_allclose(-100 * sigma[1], [0, 5, 10, 50, 90, 95, 100])


def test_the_boundary_is_cut_where_it_jumps_or_changes_type():
    listed = b"OBC Node Number=6\n1 3 1\n2 2 1\n3 1 1\n4 12 1\n5 13 1\n6 26 3\n"
    mesh = read_grid(SAMPLES / "shelf_grd.dat", boundary=listed)
    found = [((segment.nodes + 1).tolist(), segment.type) for segment in mesh.open_boundaries]
    assert found == [([3, 2, 1], 1), ([12, 13], 1), ([26], 3)]


def test_the_depths_are_needed_for_a_mesh_and_not_for_a_look(folder):
    (folder / "shelf_obc.dat").unlink()
    (folder / "shelf_dep.dat").unlink()
    with pytest.raises(MissingFileError, match=r"shelf_dep\.dat: no such file"):
        read_grid(folder / "shelf_grd.dat")
    assert not read_grid(folder / "shelf_grd.dat", depth=SAMPLES / "shelf_dep.dat").open_boundaries
    assert "216" in run("info", folder / "shelf_grd.dat").stdout


@pytest.mark.parametrize(
    ("kind", "old", "new", "error", "cause"),
    [
        ("grd", "= 216", "= 215", FormatError, "line 218: the cells are not as many"),
        ("grd", "\n1 1 2 15", "\n1 1 2 131", FormatError, "line 3: it names a node"),
        ("grd", "Cell Number", "cell number", FormatError, "no line 'Cell Number ='"),
        ("dep", "= 130", "= 129", InputError, "it has 129 nodes"),
        ("obc", "13 13", "13 131", InputError, "names node 131"),
        ("sigma", "DU = 10.0", "DU = 12.0", FormatError, "ZKU do not add up to DU"),
        ("sigma", "= 7", "= 5", FormatError, "no layer between"),
        ("sigma", "ZKL = 5.0", "ZKL =", FormatError, "ZKL must be 2"),
        ("sigma", "= 30.0", "= 5.0", InputError, "no room for DU"),
        ("sigma", "GENERALIZED", "EVEN", FormatError, "the type is UNIFORM"),
        (
            "sigma",
            "7\n",
            "6\nSIGMA COORDINATE TYPE=GEOMETRIC\nSIGMA POWER=2.\n",
            FormatError,
            "odd",
        ),
    ],
)
def test_a_fault_is_named(folder, kind, old, new, error, cause):
    path = folder / f"shelf_{kind}.dat"
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(error, match=f"{path.name}.*{cause}"):
        open_sigma(folder / "shelf_sigma.dat").sigma(read_grid(folder / "shelf_grd.dat").depth)


@pytest.mark.parametrize("kind", FORMATS)
def test_each_file_is_known_shown_and_drawn_however_it_was_saved(folder, kind):
    path, clean = folder / f"shelf_{kind}.dat", SAMPLES / f"shelf_{kind}.dat"
    for save in RESAVED.values():
        path.write_bytes(save("! Baie d'été\n" + clean.read_text()))
        assert estran.open(path).format == f"fvcom_{FORMATS[kind]}"
        assert estran.open(path).to_xarray().equals(estran.open(clean).to_xarray())
    assert "FVCOM" in run("info", path).stdout
    run("plot", path, "-o", folder / "a.png")


@pytest.mark.parametrize("kind", FORMATS)
def test_damage_gives_only_our_errors(folder, kind):
    path = folder / f"shelf_{kind}.dat"
    data = path.read_bytes()
    cut = (data[:n] for n in range(1, len(data), len(data) // 30))
    exercise(data, [*flipped(data, 60), *cut], at=path)

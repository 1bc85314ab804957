import pickle
import re

import numpy as np
import pytest
import xarray as xr

import estran
from estran.adcirc import Mesh, read_mesh
from tests.hostile import exercise, flipped, with_each
from tests.support import CORPUS, FIXTURES, RESAVED, corpus_files, load_json

SAMPLE = FIXTURES / "adcirc/fort.14"
NODES = "Baie d'été\n2 4\n40 -1.5 48.0 5.0\n10 -1.0 48.0 6.0\n30 -1.0 48.5 -0.5\n20 -1.5 48.5 8.0\n"
ELEMENTS = "1 3 40 10 30\n2 3 40 30 20\n"
OPEN = "2 = open\n4\n2\n40\n10\n2 0\n10\n30\n"
SQUARE = NODES + ELEMENTS + OPEN + "1\n3\n3 20 ! coast\n30\n20\n40\n"


def assert_is_square(mesh):
    assert mesh.ids.tolist() == [40, 10, 30, 20]
    assert mesh.x.tolist() == [-1.5, -1, -1, -1.5]
    assert mesh.y.tolist() == [48, 48, 48.5, 48.5]
    assert mesh.depth.tolist() == [5, 6, -0.5, 8]
    assert mesh.elements.tolist() == [[0, 1, 2], [0, 2, 3]]
    assert mesh.boundary_nodes.tolist() == [0, 1, 1, 2]
    assert [(b.type, b.nodes.tolist()) for b in mesh.land_boundaries] == [(20, [2, 3, 0])]


@pytest.mark.parametrize("path", corpus_files("adcirc/meshes/*.14"))
def test_corpus_meshes(path):
    expected, mesh = load_json(path.parent / "expected.json")[path.name], estran.open(path).mesh
    assert (len(mesh.x), len(mesh.elements)) == (expected["nodes"], expected["elements"])
    for key in ("x", "y", "depth"):
        values = getattr(mesh, key)
        assert [values.min(), values.max()] == expected[f"{key}_range"]
    assert mesh.depth.mean() == pytest.approx(expected["mean_depth"], rel=1e-9)
    assert len(mesh.open_boundaries) == expected["open_boundaries"]
    assert mesh.ids[mesh.boundary_nodes].tolist() == expected["open_boundary_nodes"]
    assert [len(b) for b in mesh.land_boundaries] == expected["land_boundary_sizes"]
    assert [b.type for b in mesh.land_boundaries] == expected["land_boundary_types"]


@pytest.mark.parametrize("path", corpus_files("adcirc/meshes/variants/*"))
def test_corpus_variants_are_one_mesh(path):
    plain = xr.open_dataset(CORPUS / "adcirc/meshes/quarterannular.fort.14")
    xr.testing.assert_equal(xr.open_dataset(path).drop_vars("node_id"), plain.drop_vars("node_id"))


@pytest.mark.parametrize("form", RESAVED)
def test_resaved_files(form):
    mesh = estran.open(RESAVED[form](SQUARE)).mesh
    assert mesh.title == "Baie d'été"
    assert_is_square(mesh)


@pytest.mark.parametrize(
    "change",
    [
        (" ", ","),
        (" ", "\t"),
        (" ", " , "),
        ("\n", "\n\n"),
        ("48.5", "0.485D+02"),
        ("8.0", ".8+001"),
    ],
)
def test_other_spellings(change):
    assert_is_square(estran.open(SQUARE.replace("48.0", "48").replace(*change).encode()).mesh)


def test_numbers_that_are_dense_but_out_of_order():
    text = re.sub(r"\b([1-4])0\b", r"\1", NODES + ELEMENTS)
    assert read_mesh(text.encode()).elements.tolist() == [[0, 1, 2], [0, 2, 3]]
    for unknown in ("0", "-1", "5", "99"):
        with pytest.raises(estran.FormatError, match=r"line 8: .* does not have"):
            read_mesh((text[:-2] + unknown).encode())


def test_files_that_stop_early():
    nodes_only = estran.open(NODES.encode()).mesh
    assert nodes_only.elements.shape == (0, 3)
    assert nodes_only.ids.tolist() == [40, 10, 30, 20]
    assert nodes_only.to_xarray().depth.values.tolist() == [5, 6, -0.5, 8]
    assert len(read_mesh((NODES + ELEMENTS).encode()).boundary_nodes) == 0
    with pytest.warns(UserWarning, match="before its land boundaries"):
        assert len(read_mesh((NODES + ELEMENTS + OPEN).encode()).boundary_nodes) == 4


@pytest.mark.parametrize(
    ("types", "line", "paired", "parameters"),
    [
        ((0, 1, 22, 52, 102), "30", None, []),
        ((3, 13, 23), "30 2.5 1.0", None, [2.5, 1]),
        ((4, 24, 64), "30 20 2.5 0.9 1.0", [3], [2.5, 0.9, 1]),
        ((5, 25), "30 20 2.5 0.9 1.0 0.5 0.02 0.3", [3], [2.5, 0.9, 1, 0.5, 0.02, 0.3]),
        ((94,), "30 20", [3], []),
    ],
)
def test_land_boundary_types(types, line, paired, parameters):
    for code in types:
        mesh = read_mesh(f"{NODES}{ELEMENTS}0\n0\n2\n9\n1 {code}\n{line}\n1 0\n10\n".encode())
        segment, after = mesh.land_boundaries
        assert (segment.type, segment.nodes.tolist(), after.nodes.tolist()) == (code, [2], [1])
        assert (segment.paired_nodes if paired is None else list(segment.paired_nodes)) == paired
        assert [values[0] for values in segment.parameters.values()] == parameters
        if parameters:
            np.testing.assert_equal(mesh.to_xarray().land_boundary_height.values, [2.5, np.nan])


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("2 4", "2 0", 2, "at least one node"),
        ("2 4", "two four", 2, "expected 2"),
        ("10 -1.0 48.0 6.0", "10 -1,0 48,0 6,0", 4, "decimal comma"),
        ("6.0", "NaN", 4, "not finite"),
        ("20 -1.5", "10 -1.5", 6, "same number"),
        ("20 -1.5", "20.5 -1.5", 6, "whole number"),
        ("2 3 40 30 20", "2 3 40 30 21", 8, "does not have"),
        ("2 3 40 30 20", "2 5 40 30 20 10", 8, "not a triangle or a quad"),
        ("2 3 40 30 20", "2 4 40 30 20", 8, "a quad needs four nodes"),
        ("30\n20\n40\n", "30\n20\n", 21, "cut short"),
        ("30\n20\n40\n", "30\n20\n50\n", 22, "does not have"),
        ("3 20 !", "-3 20 !", 19, "negative"),
    ],
)
def test_faults_name_the_file_and_the_line(tmp_path, old, new, line, cause):
    path = tmp_path / "baie été.14"
    path.write_text(SQUARE.replace(old, new))
    with pytest.raises(estran.FormatError, match=cause) as caught:
        read_mesh(path)
    assert (caught.value.file, caught.value.line) == (str(path), line)


def test_counts_are_checked_before_anything_is_allocated():
    with pytest.raises(estran.FormatError, match="90000000 lines are announced"):
        read_mesh(b"\n0 90000000\n1 0 0 0\n")
    with pytest.raises(estran.LimitError, match="max_nodes"):
        read_mesh(SAMPLE, limits={"max_nodes": 300})
    with pytest.raises(estran.LimitError, match="max_line_bytes"):
        read_mesh(b"x" * 2_000_000)


def test_a_mesh_in_metres_has_no_longitudes():
    with pytest.raises(estran.InputError, match="in metres"):
        Mesh([0, 5000], [0, 5000], [1, 1]).lonlat()


def test_a_mesh_from_arrays_is_checked():
    mesh = Mesh([0, 1, 0], [0, 0, 1], [1, 2, 3], [[0, 1, 2]], open_boundaries=[[2, 1]])
    assert mesh.ids[mesh.boundary_nodes].tolist() == [3, 2]
    with pytest.raises(estran.InputError, match="positions"):
        Mesh([0, 1, 0], [0, 0, 1], [1, 2, 3], [[1, 2, 3]])
    with pytest.raises(estran.InputError, match="one length"):
        Mesh([0, 1], [0], [1])


def test_the_dataset_opens_in_xugrid(tmp_path):
    import xugrid

    xr.open_dataset(SAMPLE).to_netcdf(tmp_path / "mesh.nc")
    grid, mesh = xugrid.open_dataset(tmp_path / "mesh.nc").ugrid.grid, read_mesh(SAMPLE)
    np.testing.assert_array_equal(grid.node_x, mesh.x)
    np.testing.assert_array_equal(grid.face_node_connectivity, mesh.elements)


def test_the_handle_pickles_by_path():
    pickled = pickle.dumps(estran.open(SAMPLE))
    assert len(pickled) < 1000
    assert pickle.loads(pickled).facts()["nodes"] == 21 * 16


def test_hostile_bytes():
    data = SQUARE.encode()
    words = b"-1", b"2147483648", b"9" * 30, b"1e400", b"NaN"
    extreme = with_each(data, re.finditer(rb"[-\d.]+", data), words)
    exercise(data, [*flipped(data, 300), *(data[:end] for end in range(len(data))), *extreme])

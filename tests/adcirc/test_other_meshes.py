"""Quads, `.2dm`, meshes in metres, and writing a fort.14."""

import io

import numpy as np
import pytest
import xarray as xr

import estran
from estran.adcirc import Mesh, read_mesh
from estran.adcirc.mesh_writer import completed, write_mesh
from tests.hostile import exercise, flipped
from tests.support import CORPUS, FIXTURES, RESAVED, corpus_files, needs_corpus

SMS = """\
MESH2D
MESHNAME "a bay"
E4Q 1 10 20 30 40 1
E3T 2 20 50 30 1
ND 10 0.0 0.0 -5.0
ND 20 1.0 0.0 -4.0
ND 30 1.0 1.0 -3.0
ND 40 0.0 1.0 -2.0
ND 50 2.0 0.5 1.0
NS 30 40
NS -10 1
"""


@pytest.mark.parametrize("how", RESAVED)
def test_2dm(how):
    mesh = estran.open(RESAVED[how](SMS)).mesh
    assert mesh.elements.tolist() == [[0, 1, 2, 3], [1, 4, 2, -1]]
    assert (mesh.depth.tolist(), mesh.title) == ([5, 4, 3, 2, -1], "a bay")
    assert mesh.boundary_nodes.tolist() == [2, 3, 0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("20 50 30", "20 60 30", "line 4: it names a node"),
        ("1.0 1.0 -3.0", "1.0 1.0", "line 7"),
        ("E3T", "E6T", "line 4: .*E6T"),
        ("NS -10", "NS -11", "line 11: .*does not have"),
        ("NS -10 1\n", "", "cut short"),
    ],
)
def test_2dm_faults(old, new, cause):
    with pytest.raises(estran.EstranError, match=cause):
        read_mesh(SMS.replace(old, new).encode())


def test_2dm_of_depths_is_not_silent():
    with pytest.warns(UserWarning, match="nearly all is land"):
        read_mesh(SMS.replace(".0 -", ".0 ").encode())


def test_hostile():
    exercise(SMS.encode(), flipped(SMS.encode(), 200))


@needs_corpus
def test_real_quads():
    folder = CORPUS / "field" / "adcirc" / "quad_mesh"
    quads, cards = read_mesh(folder / "quad.14"), read_mesh(folder / "mesh.2dm")
    assert (quads.x.size, len(quads.elements)) == (11, 10)
    assert quads.elements[quads.elements[:, 3] >= 0].tolist() == [[4, 9, 10, 0]]
    np.testing.assert_array_equal([cards.x, cards.y, cards.depth], [quads.x, quads.y, quads.depth])
    with pytest.raises(estran.InputError, match="quads"):
        completed(quads)


UTM = b"utm\n0 2\n1 500000 0 5\n2 700000 4500000 5\n"


def test_a_mesh_in_metres_goes_to_degrees():
    mesh = read_mesh(UTM, crs="EPSG:32618")
    np.testing.assert_allclose([mesh.x[0], mesh.y[0]], [-75, 0], atol=1e-9)
    # East of the central meridian the x axis turns clockwise, by about the convergence.
    convergence = np.radians(mesh.x[1] + 75) * np.sin(np.radians(mesh.y[1]))
    np.testing.assert_allclose(mesh._plane.angle, [0, -convergence], atol=2e-5)
    assert read_mesh(UTM, crs="32618").x[1] == mesh.x[1]


@pytest.mark.parametrize(
    ("source", "crs", "cause"),
    [
        (UTM, "nonsense", "no projection"),
        (UTM, "EPSG:4326", "in metres"),
        (UTM.replace(b"00000 ", b"000000000 "), "EPSG:32618", "outside the area"),
        (FIXTURES / "adcirc" / "fort.14", "EPSG:32618", "in degrees already"),
    ],
)
def test_a_wrong_projection(source, crs, cause):
    with pytest.raises(estran.InputError, match=cause):
        read_mesh(source, crs=crs)


@pytest.mark.parametrize("path", corpus_files("adcirc/meshes/*.fort.14"))
def test_a_written_mesh_reads_back(path):
    mesh, file = read_mesh(path), io.BytesIO()
    write_mesh(file, mesh)
    xr.testing.assert_allclose(read_mesh(file.getvalue()).to_xarray(), mesh.to_xarray())


def test_shores_are_traced_with_the_water_on_their_left():
    ids = np.arange(16).reshape(4, 4)
    sw, se, nw, ne = (
        np.delete(c, 4) for c in (ids[:-1, :-1], ids[:-1, 1:], ids[1:, :-1], ids[1:, 1:])
    )
    clockwise = np.column_stack([sw, ne, se, sw, nw, ne]).reshape(-1, 3)
    y, x = np.divmod(np.arange(16), 4)
    mesh = completed(Mesh(x, y, np.ones(16), clockwise, open_boundaries=[[3, 2, 1, 0]]))
    assert mesh.elements.tolist() == clockwise[:, ::-1].tolist()
    assert [(shore.type, shore.nodes.tolist()) for shore in mesh.land_boundaries] == [
        (20, [3, 7, 11, 15, 14, 13, 12, 8, 4, 0]),
        (21, [5, 9, 10, 6, 5]),
    ]

import pickle
import shutil

import numpy as np
import pyproj
import pytest

import estran
from estran import FormatError, InputError, LimitError
from estran._io.text import encoding
from estran.schism import Segment, open_bctides, open_vgrid, read_hgrid
from tests.cli.in_process import run
from tests.hostile import exercise, flipped
from tests.support import CORPUS, FIXTURES, RESAVED, corpus_files, load_json, needs_corpus

SAMPLES, CASES = FIXTURES / "schism", CORPUS / "schism"
FORMATS = {"hgrid.gr3": "hgrid", "vgrid.in": "vgrid", "lsc2.in": "vgrid", "bctides.in": "bctides"}


def in_metres(folder, crs):
    """The sample with hgrid.gr3 projected, and the original as hgrid.ll."""
    lines = (SAMPLES / "hgrid.gr3").read_text().splitlines()
    for number, line in enumerate(lines[2:132], 2):
        node, lon, lat, depth = line.split()
        lines[number] = "{} {:.4f} {:.4f} {}".format(node, *pyproj.Proj(crs)(lon, lat), depth)
    (folder / "hgrid.gr3").write_text("\n".join(lines) + "\n")
    shutil.copy(SAMPLES / "hgrid.gr3", folder / "hgrid.ll")
    return folder / "hgrid.gr3"


@needs_corpus
@pytest.mark.parametrize("case", ["sz_case", "lsc2_case"])
def test_sides_levels_and_dry_flags_are_the_models(case):
    expected = load_json(CASES / case / "expected.json")
    mesh, vgrid = read_hgrid(CASES / case / "hgrid.gr3"), open_vgrid(CASES / case / "vgrid.in")
    assert (mesh.sides + 1).tolist() == expected["sides"]
    for key, eta in (("z_node", expected["eta"]), ("z_node_at_rest", 0)):
        np.testing.assert_allclose(vgrid.z(mesh, eta), np.array(expected[key], float), atol=1e-8)
    levels = vgrid._on(mesh, expected["eta"])
    assert (levels.bottom + 1).tolist() == expected["bottom_node"]
    dry = dict(zip(("node", "side", "element"), levels.dry(), strict=True))
    assert {k: v.tolist() for k, v in dry.items()} == {k: expected[f"dry_{k}"] for k in dry}
    for kind, groups in (("side", mesh.sides), ("element", mesh.elements)):
        bottom = np.where(dry[kind], 0, levels.bottom_of(groups) + 1)
        assert bottom.tolist() == expected[f"bottom_{kind}"]
        z = levels.eta[groups].mean(1, where=groups >= 0)[:, None] - levels.depths(groups)
        z[dry[kind][:, None] | (np.arange(vgrid.levels) < bottom[:, None] - 1)] = np.nan
        np.testing.assert_allclose(z, np.array(expected[f"z_{kind}"], float), atol=1e-8)


@pytest.mark.parametrize("path", corpus_files("schism/real/*/*expected.json"))
def test_public_meshes_and_levels_are_read_as_the_model_reads_them(path):
    expected, real = load_json(path), CASES / "real"
    mesh = read_hgrid(real / expected["hgrid"])
    if "sides" in expected:
        assert (mesh.sides + 1).tolist() == expected["sides"]
    assert len(mesh.sides) == expected["side_count"]
    assert list(map(len, mesh.open_boundaries)) == expected["open_boundary_sizes"]
    z = open_vgrid(real / expected["vgrid"]).z(mesh)
    assert np.isnan(z[:, -1]).sum() == expected["dry_nodes"]
    for node in expected["z_at_rest"]:
        column = [np.nan] * (node["bottom"] - 1) + node["z"]
        np.testing.assert_allclose(z[node["node"] - 1], column, atol=1e-8)


@pytest.mark.parametrize("path", corpus_files("schism/variants/*", "schism/*/for_5.9/vgrid.in"))
def test_what_the_model_takes_as_the_same_is_the_same(path):
    mesh = read_hgrid(CASES / "sz_case/hgrid.gr3")
    if path.suffix == ".gr3":
        assert read_hgrid(path).to_xarray().equals(mesh.to_xarray())
    else:
        original = CASES / ("sz_case" if path.name.startswith("sz") else "lsc2_case") / "vgrid.in"
        np.testing.assert_array_equal(estran.open(path).z(mesh), open_vgrid(original).z(mesh))


@needs_corpus
def test_both_layouts_of_a_public_grid_agree():
    old, new = (estran.open(CASES / f"real/schimpy/vgrid.in.{age}") for age in ("old", "new"))
    assert old.facts()["nodes"] == 100
    assert old.to_xarray().equals(new.to_xarray())


@needs_corpus
@pytest.mark.parametrize(("name", "cause"), [("testmesh", "announced"), ("triquad", "no boundary")])
def test_a_mesh_that_the_model_refuses_is_read_with_a_warning(name, cause):
    with pytest.warns(UserWarning, match="SCHISM stops") as caught:
        assert read_hgrid(CASES / f"real/schimpy/{name}.gr3").has_quads
    assert any(cause in str(warning.message) for warning in caught)


def test_sz_levels_worked_by_hand():
    mesh = estran.adcirc.Mesh([0] * 3, [0] * 3, [8, 140, 200], [[0, 1, 2]])
    z = open_vgrid(SAMPLES / "vgrid.in").z(mesh, 2)
    np.testing.assert_allclose(z[0], [np.nan, np.nan, -8, -6, -4, -2, -0.5, 1, 2], atol=1e-12)
    np.testing.assert_array_equal(z[1:, :3], [[np.nan, -140, -100], [-200, -140, -100]])
    # C(-0.4) = -0.0753382 + (0.2913126 - 0.9051483) / 3.6205930
    assert z[2, 5] == pytest.approx(2 * 0.6 - 10 * 0.4 - 90 * 0.2448782, abs=1e-4)


def test_lsc2_is_the_same_however_its_lines_and_blocks_fall(monkeypatch):
    lines = (SAMPLES / "lsc2.in").read_text().splitlines()
    expected = estran.open(SAMPLES / "lsc2.in").to_xarray()["sigma"].values
    np.testing.assert_allclose(expected[-1], [np.nan] * 5 + [-1, -0.5, 0])
    by_node = [
        f"{number} {np.isnan(row).sum() + 1}\n" + " ".join(map(str, row[~np.isnan(row)])) + " ! 7"
        for number, row in enumerate(expected, 1)
    ]
    monkeypatch.setattr(encoding, "_BLOCK_BYTES", 100)
    for body in (lines[2:], " ".join(lines[2:]).split(), by_node):
        text = "\n".join(lines[:2] + body).encode()
        found = open_vgrid(text, limits={"max_line_bytes": 200}).to_xarray()["sigma"]
        np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("crs", ["EPSG:32618", "EPSG:3347"])
def test_a_mesh_in_metres_finds_its_place_and_its_axes_in_hgrid_ll(tmp_path, crs):
    path, plain = in_metres(tmp_path, crs), read_hgrid(SAMPLES / "hgrid.gr3")
    convergence = pyproj.Proj(crs).get_factors(plain.x, plain.y).meridian_convergence
    for mesh in (read_hgrid(path), read_hgrid(tmp_path / "hgrid.ll"), read_hgrid(path, crs=crs)):
        np.testing.assert_array_equal([mesh.x, mesh.y], [plain.x, plain.y])
        np.testing.assert_allclose(np.degrees(mesh._plane.angle), -convergence, atol=0.06)
    assert estran.open(path).facts()["coordinates"] == "metres"


def test_an_hgrid_ll_of_another_mesh_is_refused(tmp_path):
    text = (SAMPLES / "hgrid.gr3").read_text()
    (tmp_path / "hgrid.gr3").write_text(text)
    for change, cause in ((" 129\n", "has 129 nodes"), (" 130\n1 -73 40 1\n", "is not where")):
        (tmp_path / "hgrid.ll").write_text(text.replace(" 130\n", change, 1))
        with pytest.raises(InputError, match=cause):
            read_hgrid(tmp_path / "hgrid.gr3")


def test_a_gr3_that_only_adcirc_could_read_still_opens(tmp_path):
    (tmp_path / "a.gr3").write_text("title\n1 3\n10 0 0 1\n20 1 0 1\n30 0 1 1\n1 3 10 20 30\n")
    assert estran.open(tmp_path / "a.gr3").mesh.ids.tolist() == [10, 20, 30]
    with pytest.raises(FormatError, match="line 6: it names a node"):
        read_hgrid(tmp_path / "a.gr3")


def test_bctides_with_every_kind_of_extra_line():
    table, currents = "M2\n" + "0.1 90.\n" * 2, "M2\n" + "0.1 0 0.2 0\n" * 2
    text = (
        "\n1 40.\nK1\n1 0.14 7.3e-5 1. 0.\n1\nM2 ! lunar\n1.4e-4 1. 0.\n5\n"
        f"2 5 -5 4 3 2 ! sea\n{table}0.9 0.3\n{currents}1.\n1.\n0. 0. 0.\n1.\n"
        f"2 3 3 0 1 0\n{table}{currents}1.\n"
        "2 0 -1 0 0 0\neta_mean\n0.\n0.\nvn_mean\n0. 0.\n0. 0.\n"
        "3 0 -2 0 0 0\n1. 2. 3. 4.\n"
        "4 2 2 2 4 0\n0.5\n-50.\n15.\n1.\n1.\n"
    )
    file = estran.open(text.encode())
    assert (file.tides, file.facts()["tidal_potential"]) == (["M2"], ["K1"])
    assert [segment.velocity for segment in file.segments] == [-5, 3, -1, -2, 2]
    assert file.segments[::4] == [Segment(2, 5, -5, 4, 3, (2,)), Segment(4, 2, 2, 2, 4, (0,))]


@pytest.mark.parametrize(
    ("name", "old", "new", "error", "cause"),
    [
        ("hgrid.gr3", "\n2 4 2 ", "\n1 4 2 ", FormatError, "line 134: .* numbered from 1 to 168"),
        ("hgrid.gr3", "\n2 4 2 ", "\n2 5 2 ", FormatError, "not a triangle or a quad"),
        ("vgrid.in", "2 ! ivcor", "3", FormatError, "ivcor is 1"),
        ("vgrid.in", "2 -140.", "2 -90.", FormatError, "Z levels, line 4: they must rise"),
        ("vgrid.in", "10. 0.5", "10. 1.5", FormatError, "theta_b from 0 to 1"),
        ("vgrid.in", "9 0.\n", "", FormatError, "ends before the last of the S levels"),
        ("vgrid.in", "9 3", "9000 3", LimitError, "max_levels"),
        ("lsc2.in", " 0 0\n", "\n", FormatError, "8 whole levels"),
        ("lsc2.in", "nvrt\n1 ", "nvrt\n8 ", FormatError, "node 1 is not from 1 to 7"),
        ("lsc2.in", "\n2 -0.857143", "\n2 -0.1", FormatError, "node 1 does not rise"),
        ("bctides.in", "13 4 4", "13 4 7", FormatError, "segment 1, line 5: .* SCHISM knows"),
        ("bctides.in", "0. ! fresh water\n", "", FormatError, "segment 2.* cut short"),
    ],
)
def test_a_fault_is_named(name, old, new, error, cause):
    opener = {"hgrid.gr3": read_hgrid, "bctides.in": open_bctides}.get(name, open_vgrid)
    with pytest.raises(error, match=cause):
        opener((SAMPLES / name).read_text().replace(old, new, 1).encode())


@pytest.mark.parametrize("name", FORMATS)
def test_each_file_is_known_shown_and_drawn_however_it_was_saved(name, tmp_path):
    copy = tmp_path / f"other{name[-4:]}"
    for save in RESAVED.values():
        copy.write_bytes(save((SAMPLES / name).read_text()))
        with estran.open(copy) as file, estran.open(SAMPLES / name) as clean:
            assert (file.format, file.facts()) == (FORMATS[name], clean.facts())
            for item, same in zip(file.contents(), clean.contents(), strict=True):
                np.testing.assert_array_equal(item.read(), same.read())
    assert pickle.loads(pickle.dumps(estran.open(copy))).format == FORMATS[name]
    assert "SCHISM" in run("info", SAMPLES / name).stdout
    run("plot", SAMPLES / name, "-o", tmp_path / "a.png")


@pytest.mark.parametrize("name", FORMATS)
def test_damage_gives_only_our_errors(name, tmp_path):
    data = (SAMPLES / name).read_bytes()
    cut = (data[:n] for n in range(1, len(data), len(data) // 30))
    exercise(data, [*flipped(data, 60), *cut], at=tmp_path / name)

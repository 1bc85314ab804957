import json
import shutil

import numpy as np
import pyproj
import pytest
from distributed import LocalCluster

import estran
from estran import InputError
from estran.adcirc import Mesh
from estran.nest.columns import Columns
from estran.schism import open_bctides, open_vgrid, read_hgrid
from estran.targets import case as case_module
from estran.workflows.ocean import Nesting, write_nesting
from tests.cli.in_process import run
from tests.schism.test_files import in_metres
from tests.support import CORPUS, FIXTURES, PRIVATE_CLUSTER, load_json, needs_corpus
from tests.targets.models import assert_like, exact, ocean, read

SAMPLES = FIXTURES / "schism"
HGRID = SAMPLES / "hgrid.gr3"
SERIES = ["SAL_3D.th.nc", "TEM_3D.th.nc", "elev2D.th.nc", "uv3D.th.nc"]


def nest(folder, source=None, mesh=HGRID, nesting=None, **options):
    nesting = Nesting(ocean() if source is None else source, mesh, **nesting or {})
    return write_nesting(nesting, folder, format="schism", **options)


def assert_same(folder, other, names):
    for name in names:
        np.testing.assert_equal(read(folder / name), read(other / name))


@needs_corpus
@pytest.mark.parametrize("name", ["sz_case", "lsc2_case"])
def test_the_linear_ocean_gives_the_files_that_the_model_accepted(tmp_path, name):
    case, out = CORPUS / "schism" / name, tmp_path / "run"
    ocean().to_netcdf(source := tmp_path / "ocean.nc")
    common = "nest", source, "--mesh", case / "hgrid.gr3", "--format", "schism", "--json"
    report = json.loads(run(*common, "--bctides", case / "bctides.in", "-o", out).stdout)
    assert report["files"] == sorted([*SERIES, "hotstart.nc", "report.json"])
    assert_like(out / "hotstart.nc", case / "hotstart.nc", atol=1e-9)
    for file in SERIES:
        assert_like(out / file, case / file)

    options = "--segments", "1,3", "--nudge", 14, "--interval", 5400, "--boundary-only"
    run(*common, *options, "-o", tmp_path / "nudged")
    for file in ("TEM_nu.nc", "SAL_nu.nc"):
        ours, accepted = read(tmp_path / "nudged" / file), read(case / file)
        rows = np.searchsorted(ours["map_to_global_node"], accepted["map_to_global_node"])
        assert (ours["map_to_global_node"][rows] == accepted["map_to_global_node"]).all()
        values = ours["tracer_concentration"][:, rows]
        np.testing.assert_allclose(values, accepted["tracer_concentration"], 0, 4e-6)

    advice = json.loads(run(*common, "-o", tmp_path / "all").stdout)["advice"]
    assert [line[:20] for line in advice if "river" in line] == ["Open segment 2 looks"]
    assert load_json(tmp_path / "all/report.json")["segments"]["uv3D.th.nc"] == [1, 2, 3]


@pytest.mark.parametrize("vgrid", ["vgrid.in", "lsc2.in"])
def test_every_place_is_sampled_at_its_own_depth(tmp_path, vgrid):
    """With a bend at 20 m, a mean over the nodes of a side or an element would be wrong."""
    source, mesh = ocean(), read_hgrid(HGRID)
    source["temperature"][:], source["u"][:] = [np.array([9.0, 1, 1, 1])[:, None, None]] * 2
    nest(tmp_path, source, vgrid=SAMPLES / vgrid)
    found, eta = read(tmp_path / "hotstart.nc"), exact("ssh", mesh.x, mesh.y)
    z = open_vgrid(SAMPLES / vgrid).z(mesh, eta)
    depth = eta[:, None] - np.where(np.isnan(z), -mesh.depth[:, None], z)

    def profile(depth):
        return np.interp(depth, [0, 20], [9, 1])

    np.testing.assert_allclose(found["eta2"], eta)
    np.testing.assert_allclose(found["tr_nd"][..., 0], profile(depth))
    salinity = exact("salinity", mesh.x[:, None], mesh.y[:, None], depth)
    np.testing.assert_allclose(found["tr_nd0"][..., 1], salinity)
    np.testing.assert_allclose(found["su2"], profile(depth[mesh.sides].mean(axis=1)))
    for element, nodes in enumerate(mesh.elements):
        levels = np.unique(depth[nodes[nodes >= 0]].mean(axis=0))[::-1]
        prisms = profile((levels[1:] + levels[:-1]) / 2)
        expected = np.pad(prisms, (z.shape[1] - len(prisms), 0), "edge")
        np.testing.assert_allclose(found["tr_el"][element, :, 0], expected)


def test_the_command_names_the_river_and_prints_what_to_set(tmp_path):
    options = "--format", "schism", "--h0", 9, "--levels", 5, "--nudge", 20, "--plot"
    text = run("nest", FIXTURES / "hycom", "--mesh", HGRID, *options, "-o", tmp_path).stdout
    words = "segment 2 looks like a river", "--segments 1 or", "--h0 has no effect", "of --vgrid"
    lines = "start_day = 18", "utc_start = 0", "rnday = 2 ", "ihot = 1", "step_nu_tr = 86400"
    assert [part for part in (*words, *lines, "net inflow", "itur = 0") if part not in text] == []
    printed = open_bctides(text.partition("In bctides.in:\n")[2].encode())
    assert [segment[:5] for segment in printed.segments] == [(13, 4, 4, 4, 4), (2, 4, 4, 4, 4)]
    assert (tmp_path / "nesting.png").exists()
    assert not (tmp_path / "sigma.txt").exists()


def test_h0_blocks_weights_and_a_cluster_change_nothing(tmp_path, monkeypatch):
    ocean().to_netcdf(source := tmp_path / "ocean.nc")
    nest(tmp_path / "plain", source, nudge=30, save_weights=tmp_path / "weights")
    monkeypatch.setattr(case_module, "_VALUES_PER_BLOCK", 400)
    names = [*SERIES, "TEM_nu.nc", "SAL_nu.nc"]
    options = {"h0": 50, "weights": tmp_path / "weights"}
    nest(tmp_path / "blocks", source, nesting=options, nudge=30)
    assert_same(tmp_path / "blocks", tmp_path / "plain", [*names, "hotstart.nc"])
    # Its workers are threads of this process, and so share the netCDF library with the writer.
    with LocalCluster(n_workers=1, processes=False, protocol="tcp", **PRIVATE_CLUSTER) as cluster:
        options |= {"nodes": "open_boundary", "scheduler": cluster.scheduler_address}
        report = nest(tmp_path / "edge", source, nesting=options, nudge=30)
    assert "hotstart.nc" not in report["files"]
    assert_same(tmp_path / "edge", tmp_path / "plain", names)


def test_the_zone_falls_with_distance_and_lists_whole_elements(tmp_path):
    nest(tmp_path, segments=[1], nudge=15, nudge_time="12h", viscosity=0.01, diffusivity=1e-4)
    rate = estran.open(tmp_path / "SAL_nudge.gr3").mesh
    np.testing.assert_array_equal(rate.elements, read_hgrid(HGRID).elements)
    # The rows of the western column are 1/12 degree apart, which is 9.266 km.
    np.testing.assert_allclose(rate.depth[:39:13] * 43200, [1, 1 - 9.266 / 15, 0], atol=1e-4)
    assert read(tmp_path / "SAL_nu.nc")["map_to_global_node"].tolist() == list(range(1, 40))
    start = read(tmp_path / "hotstart.nc")
    assert [np.unique(start[name]).tolist() for name in ("dfv", "dfh")] == [[0.01], [1e-4]]


@pytest.mark.parametrize("nodes", [[0, 1], [1, 0]])
def test_the_net_flow_is_inward_and_can_be_made_the_sources(tmp_path, nodes):
    """A southern boundary 50 m deep, where a source 100 m deep flows north, from 0.2 m/s to 0."""
    mesh = Mesh([-73, -72, -72.5], [40, 40, 41], [50] * 3, [[0, 1, 2]], open_boundaries=[nodes])
    source = ocean(depths=(0.0, 100))
    source["v"][:] = np.array([0.2, 0])[:, None, None]
    width, options = 111_194.9 * np.cos(np.radians(40)), {"vgrid": SAMPLES / "vgrid.in"}
    report = nest(tmp_path / "plain", source, mesh, **options)
    np.testing.assert_allclose(report["net_flow"]["mesh"], [0.15 * 50 * width] * 4, 1e-6)
    np.testing.assert_allclose(report["net_flow"]["source"], [0.1 * 100 * width] * 4, 1e-6)
    assert any("`match_transport` gives" in line for line in report["advice"])
    report = nest(tmp_path / "matched", source, mesh, match_transport=True, **options)
    np.testing.assert_allclose(report["net_flow"]["mesh"], [0.1 * 100 * width] * 4, 1e-6)
    v = read(tmp_path / "matched/uv3D.th.nc")["time_series"][..., [0, -1], 1]
    np.testing.assert_allclose(v, np.broadcast_to([0.15, 0.25], v.shape), 1e-6)


def test_a_columns_transport_ends_at_its_floor():
    values = [[1, 3, np.nan]]
    assert Columns.of(values, [[2, 4, 0]], are_layers=True).integrals() == [2 + 12]
    assert Columns.of(values, [2, 6, 9]).integrals() == [2 + 8]
    assert Columns.of(values, [[2, 6, 9]]).integrals() == [2 + 8 + 6]


@pytest.mark.parametrize("crs", [None, "EPSG:3347"])
def test_velocities_on_a_mesh_in_metres_lie_along_its_axes(tmp_path, crs):
    path, projection, mesh = in_metres(tmp_path, "EPSG:3347"), pyproj.Proj(3347), read_hgrid(HGRID)
    if crs:
        (tmp_path / "hgrid.ll").unlink()
    source = ocean()
    source["u"][:], source["v"][:] = 0, 1
    options = {"vgrid": SAMPLES / "vgrid.in", "segments": "1", "nudge": 9}
    report = nest(tmp_path / "run", source, read_hgrid(path, crs=crs), **options)

    def north(lon, lat):
        step = np.subtract(projection(lon, lat + 1e-4), projection(lon, lat))
        return (step / np.hypot(*step)).T

    start, sides = read(tmp_path / "run/hotstart.nc"), mesh.centres(mesh.sides)
    found = np.stack([start["su2"][:, -1], start["sv2"][:, -1]], -1)
    np.testing.assert_allclose(found, north(sides.x, sides.y), atol=1e-3)
    series = read(tmp_path / "run/uv3D.th.nc")["time_series"][-1, :, 0]
    np.testing.assert_allclose(series, north(mesh.x[:13], mesh.y[:13]), atol=1e-3)
    assert any("ics = 1" in line for line in report["settings"]["param.nml"])
    assert not estran.open(tmp_path / "run/TEM_nudge.gr3").mesh.is_geographic


def test_what_the_source_lacks_is_left_out_and_said(tmp_path):
    report = nest(tmp_path / "a", ocean()[["temperature", "salinity"]], match_transport=True)
    assert report["files"] == [*SERIES[:2], "hotstart.nc", "report.json"]
    assert not read(tmp_path / "a/hotstart.nc")["su2"].any()
    assert "13 0 0 4 4 ! segment 1" in report["settings"]["bctides.in"]
    assert any("`match_transport` has no effect" in note for note in report["notes"])
    assert nest(tmp_path / "b", ocean()[["ssh"]])["files"] == ["elev2D.th.nc", "report.json"]
    assert nest(tmp_path / "c", ocean([0]))["files"] == ["hotstart.nc", "report.json"]
    with pytest.raises(InputError, match=r"asks for uv3D\.th\.nc, and the source has no eastward"):
        nest(tmp_path / "d", ocean()[["ssh"]], bctides=SAMPLES / "bctides.in")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--segments", "1,3"], "hgrid.gr3: it has 2 open segment(s), and no 3"),
        (["--segments", "sea"], "--segments are numbers such as 1,3"),
        (["--segments", "1", "--bctides", "bctides.in"], "not both"),
        (["--bctides", "other.in"], "its segments have [12, 2] nodes"),
        (["--vgrid", "three.in"], "three.in: it has levels for 3 nodes, and hgrid.gr3 has 130"),
        (["--vgrid", "shallow.in"], "its lowest level is at 150 m, and must lie below"),
        (["--end", "2005-09-21"], "2005-09-21 00:00 is outside the source"),
        (["--nudge", "-1"], "--nudge is the width"),
        (["--viscosity", "-1"], "0 or more"),
    ],
)
def test_a_refusal_is_one_message_and_leaves_nothing(tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(folder := shutil.copytree(SAMPLES, tmp_path / "case"))
    (folder / "other.in").write_text((folder / "bctides.in").read_text().replace("13 4", "12 4"))
    (folder / "shallow.in").write_text((folder / "vgrid.in").read_text().replace("-250", "-150"))
    (folder / "three.in").write_text("1\n2\n1 1 1\n1 -1 -1 -1\n2 0 0 0\n")
    common = "nest", FIXTURES / "hycom", "--mesh", "hgrid.gr3", "--format", "schism", "-o", "run"
    (message,) = run(*common, *options, status=1).stderr.splitlines()
    assert cause in message
    assert not (folder / "run").exists()


def test_a_fault_in_the_last_record_leaves_nothing(tmp_path):
    source = ocean()
    source["salinity"][3] = np.nan
    with pytest.raises(InputError, match="no wet point"):
        nest(tmp_path / "run", source, nudge=20)
    assert not (tmp_path / "run").exists()

import json
import shutil
from itertools import combinations

import numpy as np
import pyproj
import pytest
import xarray as xr
from scipy.interpolate import griddata

import estran
from estran.adcirc import Mesh, read_gfdl, read_mesh
from estran.workflows.forcing import write_forcing
from fixtures import make_fa
from tests.adcirc.owi import read_owi
from tests.cli.in_process import run
from tests.support import CORPUS, FIXTURES, needs_corpus

MESH = read_mesh(FIXTURES / "adcirc/fort.14")
GRID = FIXTURES / "hycom/regional.grid.a"
GFDL = FIXTURES / "adcirc/gfdl/fort.22"
FORECASTS = sorted(FIXTURES.glob("fa/forecast+*.fa"))
ROLES = ("u10", "v10", "msl")
FORMATS = ("owi", "netcdf", "gfdl", "nrl", "hycom")
START = np.datetime64("2020-01-01T00", "s")


def truth(lon, lat, hours):
    """Linear in space and time, so that interpolation must give it back."""
    x, y = (lon + 252) % 360 - 180, lat - 40
    return 3 + x + hours + 0 * y, -2 + 2 * y - x + 0 * hours, 1000 + x / 2 - y + hours


def weather(lon=None, lat=None, hours=(0, 1, 2)):
    """Laid out as ERA5 is: north first, longitudes up to 360, pressure in Pa."""
    lon = xr.DataArray(np.arange(280, 296, 0.25) if lon is None else lon, dims="longitude")
    lat = xr.DataArray(np.arange(46, 34, -0.25) if lat is None else lat, dims="latitude")
    u, v, p = truth(lon, lat, xr.DataArray(list(hours), dims="time"))
    time = START + np.array(hours).astype("timedelta64[h]")
    fields = {"u10": u.assign_attrs(units="m s**-1"), "v10": v, "msl": 100 * p}
    return xr.Dataset(fields, {"longitude": lon, "latitude": lat, "time": time})


def at_nodes(dataset, mesh=MESH):
    """As ADCIRC interpolates NWS 12; NaN for a node off the grid."""
    return dataset.interp(lon=xr.DataArray(mesh.x), lat=xr.DataArray(mesh.y))


def read_back(folder, format):
    """u10, v10 and msl, with lon and lat, whatever was written."""
    if format == "owi":
        return read_owi(folder)
    if format == "netcdf":
        return xr.load_dataset(folder / "fort.22.nc", group="Main").rename(
            U10="u10", V10="v10", PSFC="msl"
        )
    if format == "gfdl":
        return xr.load_dataset(folder / "fort.22")
    if format == "nrl":
        return xr.load_dataset(folder / "wind.D", names=ROLES)
    grid = estran.hycom.open(GRID)
    pairs = (
        estran.hycom.open(folder / f"forcing.{name}") for name in ("wndewd", "wndnwd", "mslprs")
    )
    x, y, p = (np.array([pair.read(k) for k in range(len(pair.records))]) for pair in pairs)
    wind = (x + 1j * y) * np.exp(1j * grid.read("pang"))
    fields = dict(zip(ROLES, (wind.real, wind.imag, p / 100), strict=True))
    places = {name: (("y", "x"), grid.read(f"p{name}")) for name in ("lon", "lat")}
    return xr.Dataset({name: (("time", "y", "x"), v) for name, v in fields.items()}, places)


def assert_true_to_life(found, hours=(0, 1, 2), atol=2e-4):
    expected = truth(found.lon, found.lat, xr.DataArray(list(hours), dims="time"))
    for role, values in zip(ROLES, expected, strict=True):
        assert abs(found[role] - values).max(skipna=False) < atol, role


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("source", ["netcdf", "wind"])
def test_every_format_holds_the_source(tmp_path, source, format):
    data, path, options = (
        weather(),
        tmp_path / "source",
        {"grid": GRID} if format == "hycom" else {},
    )
    if source == "netcdf":
        data.to_netcdf(path)
    else:
        data, options["fields"] = (
            data.sortby("latitude").transpose("time", "latitude", ...),
            "msl,t2,u10,v10",
        )
        with estran.hycom.create_wind(path, lon=data.longitude, lat=data.latitude) as file:
            for _, one in data.groupby("time"):
                file.write(
                    one.time.values[0],
                    [one[name][0].values for name in ("msl", "v10", "u10", "v10")],
                )
    report = write_forcing(path, tmp_path / "out", format=format, mesh=MESH, **options)
    found = read_back(tmp_path / "out", format)
    assert_true_to_life(found)
    assert (report["first_time"], report["interval_seconds"]) == (str(START), 3600)
    if format != "hycom":
        assert found.lon.min() < MESH.x.min() < MESH.x.max() < found.lon.max() < 0
    if format in ("owi", "netcdf", "nrl"):
        assert found.time[-1] == START + 7200


@pytest.mark.parametrize("format", FORMATS)
def test_forecasts_go_to_every_format(tmp_path, format):
    found, lon, lat = last_written(FORECASTS[::-1], tmp_path, format)
    near = (abs(lon + 72.4) < 0.8) & (abs(lat - 40.4) < 0.6)
    assert near.sum() > 50
    points, fields = last_forecast()
    for values, field in zip(found, fields, strict=True):
        expected = griddata(points, field.ravel(), (lon[near], lat[near]))
        assert abs(values[near] - expected).max() < 0.02 * np.ptp(field)


def last_forecast():
    """The places, and the east wind, north wind and pressure that the fixture was made from."""
    grid, (y, x) = make_fa.LONG_ISLAND, np.mgrid[:29, :37]
    lon, lat = np.degrees(grid.radians(x, y))
    low = make_fa._hill(grid, 19, 14, 0.5)
    down, across, low = (part[:29, :37] for part in (*np.gradient(low), low))
    convergence = np.radians(lon - grid.lon) * np.sin(np.radians(grid.lat))
    wind = (3 + 180 * down + 1j * (2 - 180 * across)) * np.exp(-1j * convergence)
    return (lon.ravel(), lat.ravel()), (wind.real, wind.imag, 1015 - 30 * low)


@pytest.mark.parametrize("format", FORMATS)
def test_nests_go_to_every_format(tmp_path, format):
    found, lon, lat = last_written(GFDL, tmp_path, format)
    least, most = by_inverse_distance(GFDL.with_name("storm_12.txt"), lon, lat)
    assert np.mean(least == most) > 0.5
    np.testing.assert_allclose(found, np.clip(found, least, most), atol=2e-4, rtol=0)


def by_inverse_distance(path, lon, lat, reach=60e3):
    """ADCIRC's u, v and pressure: the six nearest points, weighed by the inverse cube of distance.

    Several may tie for the sixth place, so these are the least and the most of any choice.
    """
    table = np.genfromtxt(path, delimiter=10, skip_header=1)
    middle = np.radians(lat.min() + lat.max()) / 2
    east, north = (lon[:, None] - table[:, 6]) * np.cos(middle), lat[:, None] - table[:, 7]
    metres = np.maximum(6378206.4 * np.radians(np.hypot(east, north)), 1e-3)
    nearest = np.argsort(metres)[:, :10]
    metres, fields = np.take_along_axis(metres, nearest, 1), table.T[[0, 1, 5]][:, nearest]
    weights, choices = np.where(metres <= reach, metres**-3, 0), []
    for six in map(list, combinations(range(10), 6)):
        total, sums = weights[:, six].sum(axis=1), (fields * weights)[..., six].sum(axis=2)
        calm = np.repeat([[0.0], [0], [1013]], len(lon), axis=1)
        are_nearest = (metres[:, six] - metres[:, :6]).max(axis=1) < 1e-3
        values = np.divide(sums, total, out=calm, where=total > 0)
        choices.append(np.where(are_nearest, values, np.nan))
    return np.nanmin(choices, axis=0), np.nanmax(choices, axis=0)


def last_written(source, folder, format):
    options = {"grid": GRID, "allow_outside": True} if format == "hycom" else {"mesh": MESH}
    write_forcing(source, folder, format=format, **options)
    last = (
        read_back(folder, format).isel(time=-1).stack(place=[...]).dropna("place", subset=["u10"])
    )
    return (
        [last[role].values for role in ROLES],
        (last.lon.values.astype(float) + 180) % 360 - 180,
        last.lat.values,
    )


@needs_corpus
def test_arome_onto_shinnecock(tmp_path):
    files, mesh = (
        sorted(CORPUS.glob("fa/made/arome_run_*.fa")),
        CORPUS / "adcirc/meshes/shinnecock.fort.14",
    )
    run("forcing", *files, "--mesh", mesh, "-o", tmp_path)
    written, nodes = read_owi(tmp_path), read_mesh(mesh)
    found = at_nodes(written, nodes)
    for step, path in enumerate(files):
        reference = np.load(f"{path}.expected.npz")
        points = tuple(reference[name][:43, :49].ravel() for name in ("lon", "lat"))
        for role, key, unit in (
            ("u10", "derived/CLS_east", 1),
            ("v10", "derived/CLS_north", 1),
            ("msl", "grid/MSLPRESSURE", 100),
        ):
            field = reference[key][:43, :49] / unit
            # Twice bilinear, each wrong by at most an eighth of the second differences.
            bound = sum(abs(np.diff(field, 2, axis)).max() for axis in (0, 1)) / 4
            error = found[role][step] - griddata(points, field.ravel(), (nodes.x, nodes.y), "cubic")
            assert abs(error).max(skipna=False) < bound and error.std() < bound / 4


@needs_corpus
def test_the_nws13_case_becomes_the_nws12_case(tmp_path):
    cases = CORPUS / "adcirc/owi_cases"
    write_forcing(cases / "nws13/fort.22.nc", tmp_path)
    for name in ("fort.22", "fort.221", "fort.222"):
        assert (tmp_path / name).read_bytes() == (cases / "nws12" / name).read_bytes()


@needs_corpus
def test_a_stretched_and_rotated_gauss_grid(tmp_path):
    like = estran.open(CORPUS / "fa/made/gauss_stretched_rotated.fa")
    lon, lat = np.radians(like.lonlat())
    for hour in (0, 1):
        time = like.base_time.replace(hour=hour)
        with estran.fa.create(
            tmp_path / str(hour), like=like, base_time=time, valid_time=time
        ) as file:
            for name in ("CLSVENT.ZONAL", "CLSVENT.MERIDIEN"):
                file.write(name, 0 * lon, packing="none")
            file.write("MSLPRESSURE", 1e5 + 1e3 * np.cos(lat) * np.cos(lon), packing="none")
    write_forcing([tmp_path / "0", tmp_path / "1"], tmp_path / "out")
    found = read_owi(tmp_path / "out")
    assert (found.lon[0], found.lon[-1]) == (-180, 180)
    expected = 1000 + 10 * np.cos(np.radians(found.lat)) * np.cos(np.radians(found.lon))
    where_it_is_fine = abs(found.msl - expected).sel(lat=slice(0, 90))
    assert where_it_is_fine.max(skipna=False) < 0.2


def lambert():
    """A conformal grid that is turned 20 degrees or so, with the wind along its axes."""
    projection = pyproj.Proj(proj="lcc", lat_1=40, lat_2=40, lat_0=40, lon_0=-105, R=6371229)
    x, y = projection(-72.4, 40.4)
    steps = np.arange(-30, 31) * 1e4
    lon, lat = projection(*np.meshgrid(x + steps, y + steps), inverse=True)
    u, v, p = truth(lon, lat, np.arange(3)[:, None, None])
    wind = (u + 1j * v) * np.exp(1j * np.radians(np.sin(np.radians(40)) * (lon + 105)))
    names = {"a": "x_wind", "b": "y_wind", "c": "air_pressure_at_sea_level"}
    fields = zip(names, (wind.real, wind.imag, p), strict=True)
    variables = {n: (("t", "y", "x"), f, {"standard_name": names[n]}) for n, f in fields}
    time = START + 3600 * np.arange(3)
    return xr.Dataset(variables, {"t": time, "lon": (("y", "x"), lon), "lat": (("y", "x"), lat)})


def test_a_projected_source_is_turned_and_fills_its_box(tmp_path):
    report = write_forcing(lambert(), tmp_path)
    found = read_owi(tmp_path)
    assert_true_to_life(found, atol=5e-3)
    assert (
        report["notes"] == [] and np.ptp(found.lat.values) > 3.5 and np.ptp(found.lon.values) > 4.5
    )


def test_hycom_winds_lie_along_a_turned_grid(tmp_path):
    with estran.hycom.create(tmp_path / "regional.grid", like=GRID) as file:
        grid = estran.hycom.open(GRID)
        for name in grid:
            file.write(name, np.full(grid.shape, np.pi / 2) if name == "pang" else grid.read(name))
    write_forcing(weather(), tmp_path, format="hycom", grid=tmp_path / "regional.grid")
    u, v, _ = truth(*grid.lonlat(), 2)
    x, y = (estran.hycom.open(tmp_path / f"forcing.{name}") for name in ("wndewd", "wndnwd"))
    np.testing.assert_allclose([x.read(2), y.read(2)], [v, -u], atol=1e-4)
    assert x.date(x.records[2]).isoformat() == "2020-01-01T02:00:00"


@pytest.mark.parametrize("middle", [0, 180, 360, -120])
def test_a_global_source_serves_a_mesh_across_any_seam(tmp_path, middle):
    data = weather(np.arange(0, 360, 0.3125), [30, 40, 50])
    data["u10"] = 10 * np.sin(np.radians(data.longitude)) + 0 * data.v10
    data["msl"] = 0 * data.msl + 1000
    mesh = Mesh(middle + np.array([-1.3, 0, 1.3]), [39, 40, 41], [1, 1, 1])
    write_forcing(data, tmp_path, mesh=mesh)
    found = at_nodes(read_owi(tmp_path), mesh).u10[0]
    np.testing.assert_allclose(found, 10 * np.sin(np.radians(mesh.x)), atol=2e-4)


def test_a_step_that_four_decimals_cannot_hold_is_replaced(tmp_path):
    write_forcing(weather(280 + np.arange(100) / 12), tmp_path)
    found = read_owi(tmp_path)
    assert_true_to_life(found)
    np.testing.assert_allclose(
        [found.lon[1] - found.lon[0], found.lat[1] - found.lat[0]], [0.08, 0.25]
    )


def test_fields_and_times_may_lie_in_separate_files(tmp_path):
    data = weather()
    data["v10"] = (data.v10 * 3.6).assign_attrs(units="km/h")
    parts = [data[[role]].isel(time=k) for role in ROLES for k in (2, 0, 1)]
    write_forcing(parts, tmp_path / "a")
    assert_true_to_life(read_owi(tmp_path / "a"))
    with pytest.raises(estran.InputError, match="sea-level pressure of 2020-01-01 01:00"):
        write_forcing(parts[:-1], tmp_path / "b")


def test_the_wind_at_ten_metres_is_chosen(tmp_path):
    data = weather()
    for role, name in (("u10", "eastward_wind"), ("v10", "northward_wind")):
        stack = xr.concat([data[role] + 9, data[role]], xr.DataArray([100, 10], dims="height"))
        data[name] = stack.assign_attrs(standard_name=name)
    write_forcing(data.drop_vars(["u10", "v10"]), tmp_path)
    assert_true_to_life(read_owi(tmp_path))


def test_a_hole_is_named_and_filled_only_on_request(tmp_path):
    data = weather(hours=(0, 1, 4))
    with pytest.raises(estran.InputError, match="2020-01-01 04:00 comes 3 h after"):
        write_forcing(data, tmp_path)
    report = write_forcing(data, tmp_path, interval="2h")
    assert_true_to_life(read_owi(tmp_path), hours=(0, 2, 4))
    assert "gap of 3 h" in report["notes"][0]


def test_a_mesh_beyond_the_source_is_named(tmp_path):
    data = weather(np.arange(280, 288.1, 0.25))
    with pytest.raises(estran.InputError, match=r"fort.14: 80 of 336 nodes lie outside .*: 17, 18"):
        write_forcing(data, tmp_path, mesh=MESH)
    report = write_forcing(data, tmp_path, mesh=MESH, allow_outside=True)
    assert "80 of 336" in report["notes"][0] and "edge" in report["notes"][1]
    assert at_nodes(read_owi(tmp_path)).u10.notnull().all()


def test_a_gfdl_list_is_dated_ramped_and_calm_beyond_its_reach(tmp_path):
    shutil.copytree(GFDL.parent, tmp_path / "in")
    source = tmp_path / "in/fort.22"
    source.write_text(source.read_text().replace("6.0 1.0", "6.0 0.5").replace("1.0   ", "1.2   "))
    mesh = Mesh([-72.3, -60], [40.2, 40.2], [1, 1])
    report = write_forcing(source, tmp_path / "out", format="gfdl", mesh=mesh, start="2012-10-29")
    assert report["last_time"] == "2012-10-29T12:00:00" and "1 of 2 nodes" in report["notes"][0]
    copy = read_gfdl(tmp_path / "out/fort.22")
    assert copy.multiplier == copy.entries[1].ramp == 1
    xr.testing.assert_allclose(copy.to_mesh(mesh), read_gfdl(source).to_mesh(mesh), atol=1e-4)
    stored, written = (
        np.genfromtxt(path, delimiter=10, skip_header=1)
        for path in (GFDL.with_name("storm_06.txt"), tmp_path / "out" / copy.entries[1].file)
    )
    np.testing.assert_allclose(written[:, :2], 0.5 * 1.2 * stored[:, :2], atol=1e-4)
    np.testing.assert_allclose(written[:, 5], (1013 + stored[:, 5]) / 2, atol=1e-4)
    with pytest.raises(estran.InputError, match="replace an input"):
        write_forcing(source, source.parent, overwrite=True)


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (lambda: weather().drop_vars("msl"), {}, "air_pressure_at_mean_sea_level.*`pressure`"),
        (lambda: weather().where(lambda d: d.time < START + 7200), {}, "02:00, u10 is missing"),
        (lambda: weather().assign(msl=lambda d: d.msl - 1e5), {}, "not one at sea level"),
        (lambda: weather().expand_dims(member=2), {}, "also runs along member"),
        (lambda: weather().convert_calendar("noleap"), {}, "noleap"),
        (lambda: weather(hours=[0]), {}, "at least two times"),
        (lambda: FORECASTS, {"fields": "CLSVENT.ZONAL,CLSVENT.MERIDIAN"}, "near names"),
        (lambda: [FORECASTS[0], GFDL], {}, "GFDL list alone"),
        (lambda: FIXTURES / "hycom/wind.D", {}, "list all 2 in order"),
        (lambda: FIXTURES / "hycom/wind.D", {"fields": "u10,v10"}, "`pressure`"),
        (lambda: MESH.name, {}, "ADCIRC mesh"),
        (weather, {"format": "hycom"}, "`grid`"),
        (weather, {"mesh": Mesh([0, 9000], [0, 9000], [1, 1])}, "in metres"),
    ],
)
def test_a_fault_is_named_and_nothing_is_written(tmp_path, source, options, cause):
    with pytest.raises(estran.EstranError, match=cause):
        write_forcing(source(), tmp_path / "out", **options)
    assert not list(tmp_path.iterdir())


def test_the_command(tmp_path):
    wind = (
        "forcing",
        FIXTURES / "hycom/wind.D",
        "--fields",
        "u10,v10",
        "--pressure",
        1010,
        "-o",
        tmp_path,
    )
    lines = [" ".join(line.split()) for line in run(*wind).stdout.splitlines()]
    assert "12 ! NWS" in lines
    assert (read_owi(tmp_path).msl == 1010).all()
    assert "--overwrite" in run(*wind, status=1).stderr
    report = json.loads(run(*wind, "--format", "netcdf", "--json").stdout)
    assert report["settings"][-1].startswith("&owiWindNetcdf NWS13ColdStartString='2005")

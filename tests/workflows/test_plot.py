import numpy as np
import pytest
import xarray as xr
from matplotlib.quiver import Quiver

import estran
from estran.workflows.plot import plot
from tests.cli.in_process import run
from tests.support import FIXTURES

FORECAST = FIXTURES / "fa/forecast+0001.fa"
ARCHIVE = FIXTURES / "hycom/archv.2005_261_00.a"
INNOVATIONS = FIXTURES / "coamps/innovations.txt"
MESH = FIXTURES / "adcirc/fort.14"


def painted(figure):
    axes = figure.axes[0]
    return np.ma.filled([*axes.images, *axes.collections][0].get_array(), np.nan)


def arrows(figure):
    return next(part for part in figure.axes[0].collections if isinstance(part, Quiver))


def title(figure):
    return figure.axes[0].get_title("left")


def bar_label(figure):
    return figure.axes[0].child_axes[0].get_ylabel()


def test_an_fa_name_selects_its_level():
    figure = plot(FORECAST, "S002TEMPERATURE")
    np.testing.assert_array_equal(painted(figure), estran.open(FORECAST).read("S002TEMPERATURE"))
    assert title(figure).endswith("13:00 UTC, level 2") and bar_label(figure) == "temperature (K)"


def test_pressure_is_in_hectopascals_under_the_wind_along_the_grid():
    forecast, figure = estran.open(FORECAST), plot(FORECAST, "mslpressure", arrows=True)
    np.testing.assert_allclose(painted(figure), forecast.read("MSLPRESSURE") / 100)
    assert bar_label(figure).endswith("(hPa)")
    assert np.isin(arrows(figure).U, forecast.read("CLSVENT.ZONAL")).all()
    assert np.isin(arrows(figure).V, forecast.read("CLSVENT.MERIDIEN")).all()


@pytest.mark.parametrize(
    "how",
    [
        {"field": "temp", "level": 2},
        {"field": "temp layer=2"},
        {"field": "temperature", "select": {"layer": 2}},
    ],
)
def test_a_hycom_record_with_its_layer(how):
    np.testing.assert_array_equal(
        painted(plot(ARCHIVE, **how)), estran.open(ARCHIVE).read("temp", layer=2)
    )


def test_the_current_is_the_total_one_at_the_surface():
    surface = xr.open_dataset(ARCHIVE).isel(time=0, layer=0)
    np.testing.assert_allclose(painted(plot(ARCHIVE, "current")), np.hypot(surface.u, surface.v))


@pytest.mark.parametrize(
    ("on_plane", "names", "expected"), [(False, "x y", 1j), (True, "eastward northward", -1j)]
)
def test_arrows_are_turned_to_the_paper(on_plane, names, expected):
    """The grid's x axis points north, and its y axis west."""
    x, y = np.meshgrid(np.arange(5.0), np.arange(5.0))
    kinds = [{"standard_name": f"{name}_wind"} for name in names.split()]
    data = xr.Dataset(
        {"u": (("y", "x"), 1 + 0 * x, kinds[0]), "v": (("y", "x"), 0 * x, kinds[1])},
        {"lon": (("y", "x"), -y / 10), "lat": (("y", "x"), x / 10)},
    )
    for axis in "xy" if on_plane else "":
        data[axis] = (axis, 1e4 * x[0], {"standard_name": f"projection_{axis}_coordinate"})
    drawn = arrows(plot(data, "wind"))
    np.testing.assert_allclose(drawn.U + 1j * drawn.V, expected, atol=1e-6)


def test_each_pixel_of_a_gauss_map_lies_near_its_point():
    data = xr.open_dataset(FIXTURES / "fa/globe.fa")
    figure = plot(data.assign(latitude_copy=data.lat.variable.copy().load()), "latitude_copy")
    image, (_, _, south, north) = painted(figure), figure.axes[0].images[0].get_extent()
    spacing = (
        np.sqrt(41253 / data.sizes["point"])
        * estran.open(FIXTURES / "fa/globe.fa").frame.grid.stretching
    )
    assert abs(image - np.linspace(south, north, len(image))[:, None]).max() < spacing


def test_a_region_across_the_date_line_is_one_piece():
    lon = np.array([170, 175, 180, -175, -170.0])
    data = xr.Dataset({"t": (("lat", "lon"), np.ones((2, 5)))}, {"lon": lon, "lat": [0, 5]})
    assert np.ptp(plot(data).axes[0].get_xlim()) == 25


def test_a_mesh_with_its_boundaries():
    figure, mesh = plot(MESH), estran.adcirc.read_mesh(MESH)
    np.testing.assert_array_equal(painted(figure), mesh.depth)
    line = next(line for line in figure.axes[0].lines if line.get_label() == "open boundary")
    np.testing.assert_array_equal(line.get_xdata(), mesh.x[mesh.boundary_nodes])


def test_a_gfdl_storm_is_drawn_where_it_is_at_that_time():
    figure = plot(FIXTURES / "adcirc/gfdl/fort.22", "msl", time=-1)
    image, (west, east, _, _) = painted(figure), figure.axes[0].images[0].get_extent()
    columns = np.nonzero(image == 973)[1]
    assert west + (east - west) * columns.mean() / image.shape[1] == pytest.approx(-71.5, abs=0.02)


def test_an_echkevo_field_has_a_line_for_each_point():
    series = estran.open(FIXTURES / "fa/echkevo.fa")
    lines = plot(series, series.fields[0]).axes[0].lines
    np.testing.assert_array_equal([line.get_ydata() for line in lines], series.values[:, 0].T)
    np.testing.assert_allclose(lines[0].get_xdata(), (series.seconds - series.seconds[0]) / 60)


def test_innovation_profiles():
    assert [axes.get_title() for axes in plot(INNOVATIONS).axes] == [
        "temperature, n = 72",
        "u wind, n = 72",
    ]
    (axes,) = plot(INNOVATIONS, "u_wind", quality="good").axes
    data = estran.coamps.read_innovations(INNOVATIONS)
    top = data.iv[(data.vty == 3) & (data.ity == 35) & (data.p == 195) & (data.chk == 0)]
    assert axes.get_title() == "u wind, n = 65"
    assert axes.lines[0].get_xydata()[0].tolist() == pytest.approx([top.mean().item(), 200])


def test_scales():
    def scale(values, **attrs):
        figure = plot(xr.Dataset({"f": (("y", "x"), np.reshape(values, (-1, 2)), attrs)}))
        cells = figure.axes[0].collections[0]
        return cells.get_cmap().name, cells.get_clim()

    assert scale([-1, 0, 2, 9], standard_name="eastward_wind") == ("RdBu_r", (-9, 9))
    assert scale([-1, 0, 2, 3], standard_name="air_temperature") == ("RdYlBu_r", (-1, 3))
    assert scale([*range(1, 200), 1e9])[1][1] < 200
    assert scale([np.nan] * 4)[1] == (0, 1)


def test_names_from_files_are_plain_text(tmp_path):
    attrs = {"long_name": "$\\bad{$ \x1b[31m", "units": "$x^$"}
    figure = plot(xr.Dataset({"$_$": (("y", "x"), np.eye(2), attrs)}), "$_$", tmp_path / "a.svg")
    assert (title(figure), bar_label(figure)) == ("$_$", "$\\bad{$ \\x1b[31m ($x^$)")
    figure.savefig(tmp_path / "later.png")


@pytest.mark.parametrize(
    ("file", "how", "cause"),
    [
        (FORECAST, {"field": "S002TEMPERATUR"}, "near names: S002TEMPERATURE"),
        (FORECAST, {"field": "MSLPRESSURE", "level": 3}, "no level to select"),
        (ARCHIVE, {"field": "temp", "level": 99}, "no layer 99"),
        (ARCHIVE, {"field": "temp", "time": "2001-01-01"}, "no time"),
        (MESH, {"arrows": True}, "no wind or current"),
        (FIXTURES / "adcirc/fort.16", {}, "no field to draw"),
    ],
)
def test_a_fault_names_the_file_and_leaves_no_picture(tmp_path, file, how, cause):
    with pytest.raises(estran.EstranError, match=cause) as caught:
        plot(file, output=tmp_path / "a.png", **how)
    assert caught.value.file == str(file) and not list(tmp_path.iterdir())


def test_the_command(tmp_path):
    command = (
        "plot",
        FIXTURES / "hycom/wind.D",
        "field_0,field_1",
        "--time",
        "2005-09-18",
        "-o",
        tmp_path / "a.png",
    )
    run(*command)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "--overwrite" in run(*command, status=1).stderr


def test_results_on_a_mesh_and_at_stations(tmp_path):
    results = FIXTURES / "adcirc/fort.63"
    np.testing.assert_allclose(painted(plot(results, time=1))[[0, -1]], [0.2 * np.cos(1), np.nan])
    for name in ("fort.14", "fort.15"):
        (tmp_path / name).write_bytes(MESH.with_name(name).read_bytes())
    (tmp_path / "maxele.63").write_text("\n".join(results.read_text().splitlines()[:339]) + "\n")
    assert title(plot(tmp_path / "maxele.63")).startswith("zeta_max")
    records = "".join(f"{t}.0E+003 {t}\n1 {3 * t} {4 * t}\n" for t in (1, 2))
    (tmp_path / "fort.62").write_text(f"run\n2 1 1.0E+003 1 2\n{records}")
    (line,) = plot(tmp_path / "fort.62", "current").axes[0].lines
    assert line.get_xydata().tolist() == [[1000, 5], [2000, 10]]

"""Station tables as people save them, and what the two commands write."""

import tarfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import estran
from estran import FormatError
from estran.workflows.convert import convert
from estran.workflows.extract import read_stations
from estran.workflows.plot import plot
from tests.cli.in_process import run
from tests.support import FIXTURES
from tests.workflows.extract.test_places import FORECASTS, axes
from tests.workflows.ocean.oceans import ARCHIVES

TABLES = [
    "name,lon,lat\nSète,3.7,43.4\nBrest,-4.5,48.4\n",
    "\ufeffLATITUDE;Longitude;Altitude;Nom\r\n43,4;3,7;80;Sète\r\n;;;\r\n48,4;-4,5;94;Brest\r\n",
    "Stations, west to east\n\nID\tStation Name\tLat (°N)\tLon (°E)\n"
    "7\tSète\t43.4\t3.7\n8\tBrest\t48.4\t-4.5",
    'sep=,\n"site","long_dd","lat_dd",\n"Sète","3,7","43,4",\n"Brest","\u22124,5","48,4",\n',
    "# station  x  y\n  Sète   3.7  43.4\n# a comment\n  Brest -4.5  48.4\n",
    "name|lon|lat\nSète|3°42'E|43°24'00\"N\nBrest|4.5 W|N48.4\n",
]


@pytest.mark.parametrize(
    ("text", "codec"),
    [*((text, "utf-8") for text in TABLES), (TABLES[0], "latin-1"), (TABLES[2], "utf-16")],
)
def test_tables(tmp_path, text, codec):
    (tmp_path / "stations").write_bytes(text.encode(codec))
    names, lon, lat = read_stations(tmp_path / "stations")
    assert names == ["Sète", "Brest"]
    np.testing.assert_allclose([lon, lat], [[3.7, -4.5], [43.4, 48.4]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Sète,3.7,43.4\n", "no line names the columns"),
        ("name,lon,lat\n", "no station"),
        ("name,lon,lat\nSète,3,7,43,4\n", "line 2: 5 cells, under 3 headings"),
        ("name,lon,lat\nSète,3.7,43.4\nPerth,-31.9,115.9\n", "line 3: '115.9' is not a latitude"),
        ("name,lon,lat\nSète,3.7N,43.4\n", "not a longitude"),
        ("name,lon,lat\nSète,,43.4\n", "not a longitude"),
        ("lon,lat,Longitude\n1,2,3\n", "two columns"),
    ],
)
def test_what_is_refused(tmp_path, text, message):
    (tmp_path / "stations").write_text(text, "utf-8")
    with pytest.raises(FormatError, match=message):
        read_stations(tmp_path / "stations")


def test_points(tmp_path):
    with estran.open(FORECASTS[0]) as file:
        lon, lat = (part[5, 6] for part in file.lonlat())
    (table := tmp_path / "at.csv").write_text(f"name;lat;lon\n=1+1;{lat};{lon}\nfar;0;0\n")
    command = "points", *FORECASTS, "--at", table, "--field", "CLSTEMPERATURE,S_TEMPERATURE", "-o"
    assert "left NaN: far (0, 0)" in run(*command, tmp_path / "out.csv").stderr
    rows = pd.read_csv(tmp_path / "out.csv")
    assert list(rows)[:5] == ["station", "lon", "lat", "time", "level"]
    near = rows[rows.station == "'=1+1"]
    stored = [estran.open(path).read("CLSTEMPERATURE")[5, 6] for path in FORECASTS]
    np.testing.assert_allclose(near.CLSTEMPERATURE.dropna(), stored)
    aloft = near[near.level == 2].S_TEMPERATURE.iloc[1]
    assert aloft == pytest.approx(estran.open(FORECASTS[1]).read("S002TEMPERATURE")[5, 6])
    assert rows[rows.station == "far"].CLSTEMPERATURE.isna().all()
    run(*command, tmp_path / "out.nc")
    written = xr.load_dataset(tmp_path / "out.nc")
    assert written.station.values.tolist() == ["=1+1", "far"]
    np.testing.assert_allclose(written.CLSTEMPERATURE[:, 0], stored)
    assert "input" in run(*command, table, "--overwrite", status=1).stderr


def test_sections(tmp_path):
    command = (
        "section",
        ARCHIVES[0],
        "--from",
        -72.5,
        40.7,
        "--to",
        -72,
        39.2,
        "--field",
        "temperature",
    )
    run(*command, "-o", tmp_path / "sea.png")
    run(*command, "-o", tmp_path / "sea.nc", "--count", 7)
    written = xr.load_dataset(tmp_path / "sea.nc")
    assert written.temperature.sizes["point"] == 7
    assert written.altitude.notnull().any()
    assert (written.altitude >= written.ground - 0.5).where(written.altitude.notnull(), True).all()
    assert (tmp_path / "sea.png").read_bytes().startswith(b"\x89PNG")
    assert "no time 3" in run(*command, "-o", tmp_path / "late.nc", "--time", 3, status=1).stderr
    run(*command, "-o", tmp_path / "dated.nc", "--time", "2005-09-18")
    assert xr.load_dataset(tmp_path / "dated.nc").time == np.datetime64("2005-09-18")
    assert "ends in one of" in run(*command, "-o", tmp_path / "sea.fa", status=1).stderr


@pytest.mark.parametrize("is_projected", [False, True])
def test_a_map_has_the_coast(is_projected):
    source = axes().assign(f=lambda d: d.lon * d.lat)
    tip = np.array([3.32, 42.32])  # Cap de Creus
    if is_projected:
        lat, lon = xr.broadcast(source.lat, source.lon)
        km = {
            n: (
                n,
                10.0 * np.arange(size),
                {"standard_name": f"projection_{n}_coordinate", "units": "km"},
            )
            for n, size in zip("yx", lat.shape, strict=True)
        }
        source = xr.Dataset(
            {"f": (("y", "x"), lon.values)},
            km | {"lon": (("y", "x"), lon.values), "lat": (("y", "x"), lat.values)},
        )
    (line,) = (line for line in plot(source).axes[0].lines if line.get_gid() == "coast")
    x, y = line.get_data()
    lon, lat = (-4 + 0.04 * x, 50 - 0.05 * y) if is_projected else (x, y)
    assert np.nanmin(np.hypot(lon - tip[0], lat - tip[1])) < 0.03
    assert np.nanmin(np.hypot(lon - 3, lat - 47)) > 1


def test_plot_lists_the_fields_when_one_is_not_there(tmp_path):
    errors = run(
        "plot", FIXTURES / "fa/forecast+0001.fa", "nothing", "-o", tmp_path / "x.png", status=1
    ).stderr
    assert "Its fields are" in errors
    assert "CLSTEMPERATURE" in errors


def test_a_member_of_an_archive_is_chosen_by_keyword(tmp_path):
    with tarfile.open(path := tmp_path / "run.tar", "w") as archive:
        for forecast in FORECASTS:
            archive.add(forecast, forecast.name)
    expected = estran.open(FORECASTS[1]).to_xarray().time
    convert(path, tmp_path / "one.nc", member=FORECASTS[1].name)
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "one.nc").time, expected)
    found = estran.to_points(path, -72.4, 40.4, fields="MSLPRESSURE", member=FORECASTS[1].name)
    np.testing.assert_array_equal(found.time, expected)

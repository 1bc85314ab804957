"""Small oceans whose nested values can be worked out by hand, and the sample case."""

import numpy as np
import xarray as xr

from estran.adcirc import Mesh
from tests.support import FIXTURES

ARCHIVES = sorted((FIXTURES / "hycom").glob("archv.*.a"))
MESH = FIXTURES / "adcirc/fort.14"
START = np.datetime64("2020-03-01T00", "s")
DEPTHS = np.array([0.0, 10, 50, 200])

_FIELDS = {
    "thetao": ("sea_water_potential_temperature", "degC", 1.0, 20),
    "so": ("sea_water_salinity", "1e-3", 0.5, 35),
    "uo": ("eastward_sea_water_velocity", "m s-1", 0.02, 0),
    "vo": ("northward_sea_water_velocity", "m s-1", -0.01, 0),
}


def pattern(lon, lat, depth, hour):
    return 0.5 * (lon + 72) + 0.25 * (lat - 40) - 0.01 * depth + 0.02 * hour


def linear_ocean(hours=(0, 24), lon=None, lat=None):
    """Fields on depth levels that are linear in longitude, latitude, depth and time."""
    lon = np.arange(-75, -69.9, 0.25) if lon is None else lon
    lat = np.arange(38, 42.1, 0.2) if lat is None else lat
    hour = np.array(hours)
    base = pattern(
        (lon + 180) % 360 - 180, lat[:, None], DEPTHS[:, None, None], hour[:, None, None, None]
    )
    variables = {
        name: (
            ("time", "depth", "lat", "lon"),
            scale * base + mean,
            {"standard_name": cf, "units": units},
        )
        for name, (cf, units, scale, mean) in _FIELDS.items()
    }
    level = {"standard_name": "sea_surface_height_above_geoid", "units": "m"}
    variables["zos"] = (("time", "lat", "lon"), 0.1 * base[:, 0], level)
    coords = {"time": START + hour.astype("m8[h]"), "depth": DEPTHS, "lat": lat, "lon": lon}
    return xr.Dataset(variables, coords)


def assert_linear(nested):
    hour = (nested["time"] - START) / np.timedelta64(1, "h")
    depth = nested["column_depth"] * (1 - nested["sigma"]) / 2
    lon = (nested["lon"] + 180) % 360 - 180
    base = pattern(lon, nested["lat"], depth, hour).transpose("time", "node", "sigma").values
    names = ("temperature", "salinity", "u", "v")
    for name, (_, _, scale, mean) in zip(names, _FIELDS.values(), strict=True):
        np.testing.assert_allclose(nested[name], scale * base + mean, atol=1e-5)
    np.testing.assert_allclose(nested["ssh"], 0.1 * base[..., -1], atol=1e-6)
    np.testing.assert_allclose(nested["u_mean"], 0.01 * (base[..., 0] + base[..., -1]), atol=1e-6)


def square_mesh():
    """Two triangles with scattered ids; the open boundary has two segments that share a node."""
    x, y, depth = [-73.1, -71.3, -71.2, -73.3], [39.15, 39.25, 40.7, 40.5], [150, 80, 2, -1.5]
    elements, boundaries = [[0, 1, 2], [0, 2, 3]], [[3, 0], [0, 1]]
    return Mesh(x, y, depth, elements, ids=[40, 10, 30, 20], open_boundaries=boundaries)


def write_points(path, lon, lat, depth):
    rows = np.column_stack([np.arange(1, len(lon) + 1), lon, lat, np.broadcast_to(depth, len(lon))])
    np.savetxt(path, rows, "%d %.6f %.6f %.3f", header=f"points\n0 {len(lon)}", comments="")
    return path


def write_best_estimate(folder, day="20050918", pascals=False):
    """Two layers, 10 and 30 m thick, with a dry north-east corner, under unhelpful names."""
    lon, lat = np.arange(-74, -69.9), np.arange(38, 42.1)
    sea = np.where((lon > -72.5) & (lat[:, None] > 39.5), np.nan, 1)
    layers = {
        "lthk": np.multiply([10, 30], 9806 if pascals else 1),
        "temp": [20, 10],
        "salt": [30, 34],
    }
    layers |= {"uvel": [0.3, -0.1], "vvel": [0, 0], "ubaro": 0.5, "vbaro": -0.25, "ssh": 0.125}
    paths = {}
    for word, values in layers.items():
        field = np.multiply.outer(values, sea).astype("f4")
        dims = ("Layer", "Latitude", "Longitude")[-field.ndim :]
        paths[word] = folder / f"hycom_2.1_nat_1o12ml_{word}_{day}.nc"
        xr.Dataset({"data": (dims, field)}, {"Longitude": lon, "Latitude": lat}).to_netcdf(
            paths[word]
        )
    return paths

"""One file of every format, named here so that a format that fails cannot drop out of a test."""

import shutil
from datetime import datetime, timedelta

import eccodes
import netCDF4
import numpy as np

import estran
from tests.support import FIXTURES

KEPT = {
    "echkevo": "fa/echkevo.fa",
    "fa": "fa/forecast+0001.fa",
    "surfex": "fa/mesonh.lfi",
    "lfa": "lfa/DHFDL+0006",
    "wind": "hycom/wind.D",
    "hycom": "hycom/archv.2005_261_00.b",
    "log": "adcirc/fort.16",
    "coamps": "coamps/innovations.txt",
    "input": "hycom/blkdat.input",
    "fvcom_sigma": "fvcom/shelf_sigma.dat",
    "fvcom_grid": "fvcom/shelf_grd.dat",
    "fvcom_depth": "fvcom/shelf_dep.dat",
    "fvcom_boundary": "fvcom/shelf_obc.dat",
    "results": "adcirc/fort.63",
    "gfdl_met": "adcirc/gfdl/storm_00.txt",
    "hgrid": "schism/hgrid.gr3",
    "mesh": "adcirc/fort.14",
    "control": "adcirc/fort.15",
    "vgrid": "schism/vgrid.in",
    "bctides": "schism/bctides.in",
    "gfdl": "adcirc/gfdl/fort.22",
}
FORMATS = [*KEPT, "lfi", "netcdf", "grib", "owi"]
TIMES = [datetime(2020, 1, 1) + timedelta(hours=hour) for hour in (0, 1)]


def sample(format, folder):
    """A copy in a folder of its own, with its companions."""
    if format in KEPT:
        path = FIXTURES / KEPT[format]
        return shutil.copytree(path.parent, folder) / path.name
    folder.mkdir()
    return {"lfi": _lfi, "netcdf": _netcdf, "grib": _grib, "owi": _owi}[format](folder)


def weather(hpa=1000):
    return [np.arange(18).reshape(3, 2, 3) + np.reshape([k, 0, hpa], (3, 1, 1)) for k in (0, 1)]


def _lfi(folder):
    with estran.lfi.create(folder / "plain") as writer:
        writer.write("A", np.arange(5))
        writer.write("B", 7)
    return folder / "plain"


def _netcdf(folder):
    with netCDF4.Dataset(folder / "groups.nc", "w") as file:
        file.createDimension("x", 2)
        for group in (file, file.createGroup("inner"), file.createGroup("inner/most")):
            group.comment = "as made"
            group.createVariable("p", "f4", ("x",)).units = "Pa"
            group["p"][:] = 1, 2
    return folder / "groups.nc"


def _grib(folder, **keys):
    message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
    values = np.arange(eccodes.codes_get_size(message, "values")) + keys.pop("values", 0.0)
    eccodes.codes_set_key_vals(message, {"shortName": "10u", "bitsPerValue": 16} | keys)
    eccodes.codes_set_values(message, values)
    (folder / "wind.grib2").write_bytes(eccodes.codes_get_message(message))
    eccodes.codes_release(message)
    return folder / "wind.grib2"


def _owi(folder):
    estran.adcirc.write_owi(folder, [0, 1, 2], [40, 41], TIMES, weather())
    return folder / "fort.222"

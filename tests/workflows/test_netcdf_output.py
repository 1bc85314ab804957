"""Fields go into netCDF through HDF5, and the file must be one that netCDF could have written."""

import re
import resource
import signal

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

from estran.workflows.convert import blocks, convert
from tests.support import FIXTURES, run_estran
from tests.workflows.ocean.oceans import MESH

RANDOM = np.random.default_rng(3)
ABOUT = {"long_name": "température", "comment": "", "flags": np.int8([1, 2]), "gain": 0.5}


@pytest.fixture
def source(tmp_path):
    """Forms in turn, and a field that has the name of a dimension."""
    dims, shape = ("band", "y", "x"), (3, 11, 7)
    fields = {
        f"v{number}": (dims, (100 * RANDOM.random(shape)).astype(kind), ABOUT)
        for number, kind in enumerate(["f8", "f4", "i2", "i1"] * 3)
    }
    fields |= {name: (dims[1:], RANDOM.random(shape[1:])) for name in ("plain", "band", "last")}
    xr.Dataset(fields, {"x": np.arange(7.0)}).to_netcdf(path := tmp_path / "source.nc")
    return path


@pytest.mark.parametrize("compression", [0, 1, 6])
def test_netcdf_reads_every_value_and_attribute(source, tmp_path, monkeypatch, compression):
    monkeypatch.setattr(blocks, "_CHUNK_BYTES", 200)  # so that the last chunks overhang
    convert(source, tmp_path / "out.nc", compression=compression)
    with netCDF4.Dataset(source) as given, netCDF4.Dataset(tmp_path / "out.nc") as file:
        fields = [name for name, variable in given.variables.items() if variable.ndim > 1]
        assert list(file.variables) == ["x", *fields]
        assert 11 % file["v4"].chunking()[1]
        for name in fields:
            assert file[name].dimensions == given[name].dimensions
            assert file[name].filters()["complevel"] == compression
            np.testing.assert_array_equal(file[name][:], given[name][:], strict=True)
        for key, value in ABOUT.items():
            np.testing.assert_array_equal(file["v9"].getncattr(key), value, strict=True)


def test_dimensions_and_variables_know_each_other_and_can_be_edited(source, tmp_path):
    (path,) = convert(source, tmp_path / "out.nc")
    with h5py.File(path) as file:
        for name in ("v0", "v4", "v11"):
            for axis, dim in enumerate(("band", "y", "x")):
                assert h5py.h5ds.is_attached(file[name].id, file[dim].id, axis)
    with netCDF4.Dataset(path, "a") as file:
        file.renameDimension("y", "row")
        file.createVariable("added", "f4", ("row", "x"))[:] = 1
        file["v4"][0, 0, 0] = -1
    with netCDF4.Dataset(path) as file:
        assert file["v8"].dimensions == ("band", "row", "x") and file["v4"][0, 0, 0] == -1


@pytest.mark.parametrize("room", [2_000, 30_000])
@pytest.mark.parametrize(
    "arguments",
    [
        ("convert", FIXTURES / "fa/forecast+0001.fa", "-o", "out.nc"),
        ("nest", FIXTURES / "hycom", "--mesh", MESH, "--format", "netcdf", "-o", "out"),
        (
            "forcing",
            FIXTURES / "fa/forecast+*",
            "--mesh",
            MESH,
            "--format",
            "netcdf",
            "--step",
            0.02,
            "-o",
            "out",
        ),
    ],
    ids=lambda arguments: arguments[0],
)
def test_a_full_disk_is_an_error_and_leaves_nothing(tmp_path, arguments, room, monkeypatch):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # the limit would cut it short

    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        resource.setrlimit(resource.RLIMIT_STACK, (8 << 20, 8 << 20))  # HDF5 may recurse for ever

    done = run_estran(*arguments, status=1, cwd=tmp_path, preexec_fn=limit)
    assert re.search(r"/out\S*: netCDF could not write it; is the disk full", done.stderr)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]

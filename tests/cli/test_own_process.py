"""What depends on the imports of a new interpreter, which a command run in process cannot show."""

import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import estran
from tests.fa.samples import FORECASTS
from tests.support import run_python

CONVERT = """if True:
    import atexit, importlib, sys
    for name in sys.argv.pop(1).split():
        importlib.import_module(name)
    atexit.register(lambda: print("dask" in sys.modules))
    from estran.cli import main
    main()
"""


@pytest.mark.parametrize("first", ["h5py netCDF4", "netCDF4 h5py"])
def test_convert_needs_no_dask_and_takes_either_hdf5_first(tmp_path, first):
    """The wheels of h5py and netCDF4 each bring an HDF5, and some pairs of them clash."""
    said = run_python(CONVERT, first, "convert", FORECASTS[1], "-o", tmp_path / "out.nc")
    assert said.split()[-1] == "False"
    written = xr.load_dataset(tmp_path / "out.nc", decode_timedelta=False)
    assert_array_equal(written.MSLPRESSURE[0], estran.open(FORECASTS[1]).read("MSLPRESSURE"))

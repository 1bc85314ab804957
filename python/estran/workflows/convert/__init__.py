"""Any format to netCDF, Zarr or GRIB2, and netCDF back to a HYCOM pair."""

from estran.workflows.convert.job import FORMATS, convert

__all__ = ["FORMATS", "convert"]

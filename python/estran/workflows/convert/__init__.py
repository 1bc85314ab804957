"""Any format to netCDF or Zarr, and netCDF back to a HYCOM pair."""

from estran.workflows.convert.job import FORMATS, convert

__all__ = ["FORMATS", "convert"]

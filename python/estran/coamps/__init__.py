"""COAMPS innovation files: observations, and how far the background was from each."""

from estran.coamps.codes import INSTRUMENTS, SATELLITE_INSTRUMENTS, VARIABLES
from estran.coamps.file import InnovationFile, open, read_innovations, write_innovations
from estran.coamps.tables import statistics, to_dataframe, write_csv

__all__ = [
    "INSTRUMENTS",
    "SATELLITE_INSTRUMENTS",
    "VARIABLES",
    "InnovationFile",
    "open",
    "read_innovations",
    "statistics",
    "to_dataframe",
    "write_csv",
    "write_innovations",
]

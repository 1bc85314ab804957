"""FA files: the model states and post-processed output of AROME, ALARO, HARMONIE and ARPEGE."""

from typing import TYPE_CHECKING

from estran._io.deferred import deferred
from estran.fa.file import FaFile, open
from estran.fa.frame import Frame
from estran.fa.stored import FieldInfo
from estran.fa.table import Description, field_table

if TYPE_CHECKING:
    from estran.fa.define import lambert_frame, lonlat_frame, mercator_frame, polar_frame
    from estran.fa.derived import (
        altitude,
        deaccumulate,
        pressure,
        profile,
        time_series,
        to_pressure_levels,
        wind,
    )
    from estran.fa.spectra import spectrum
    from estran.fa.writer import FaWriter, create, edit

__all__ = [
    "Description",
    "FaFile",
    "FaWriter",
    "FieldInfo",
    "Frame",
    "altitude",
    "create",
    "deaccumulate",
    "edit",
    "field_table",
    "lambert_frame",
    "lonlat_frame",
    "mercator_frame",
    "open",
    "polar_frame",
    "pressure",
    "profile",
    "spectrum",
    "time_series",
    "to_pressure_levels",
    "wind",
]

if not TYPE_CHECKING:
    __getattr__, __dir__ = deferred(__name__, __all__, ("define", "derived", "spectra", "writer"))

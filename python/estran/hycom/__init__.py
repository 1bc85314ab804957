"""HYCOM: `.a`/`.b` pairs, `*.input` parameter lists and NRL wind files."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from estran.hycom.dates import date_to_day, day_to_date
from estran.hycom.file import HycomFile, open
from estran.hycom.levels import to_depths
from estran.hycom.listing import Header, Record
from estran.hycom.parameters import Entry, InputFile, open_input
from estran.hycom.wind import WindFile, open_wind

if TYPE_CHECKING:
    from estran.hycom.parameter_editor import InputEditor, edit_input
    from estran.hycom.wind_writer import WindWriter, create_wind
    from estran.hycom.writer import HycomWriter, create, write_dataset

__all__ = [
    "Entry",
    "Header",
    "HycomFile",
    "HycomWriter",
    "InputEditor",
    "InputFile",
    "Record",
    "WindFile",
    "WindWriter",
    "create",
    "create_wind",
    "date_to_day",
    "day_to_date",
    "edit_input",
    "open",
    "open_input",
    "open_wind",
    "to_depths",
    "write_dataset",
]


def __getattr__(name: str) -> Any:
    """Import the writers on first use, so that readers do not wait for them."""
    for module in ("writer", "wind_writer", "parameter_editor") if name in __all__ else ():
        if found := getattr(import_module(f"estran.hycom.{module}"), name, None):
            return found
    raise AttributeError(f"module 'estran.hycom' has no attribute {name!r}")

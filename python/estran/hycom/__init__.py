"""HYCOM: `.a`/`.b` pairs, `*.input` parameter lists and NRL wind files."""

from estran.hycom.dates import date_to_day, day_to_date
from estran.hycom.file import HycomFile, open
from estran.hycom.listing import Header, Record
from estran.hycom.parameters import Entry, InputFile, open_input

__all__ = [
    "Entry",
    "Header",
    "HycomFile",
    "InputFile",
    "Record",
    "date_to_day",
    "day_to_date",
    "open",
    "open_input",
]

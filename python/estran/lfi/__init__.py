"""LFI, the container under FA, SURFEX, Meso-NH and ECHKEVO files: named articles of words."""

from estran.lfi.file import LfiFile, open
from estran.lfi.writer import LfiWriter, create, edit

__all__ = ["LfiFile", "LfiWriter", "create", "edit", "open"]

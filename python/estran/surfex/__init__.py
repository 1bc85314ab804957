"""SURFEX and Meso-NH files in LFI. SURFEX files in FA open with `estran.fa`."""

from estran.surfex.file import SurfexFile, open
from estran.surfex.writer import SurfexWriter, edit

__all__ = ["SurfexFile", "SurfexWriter", "edit", "open"]

"""LFI, the container under FA, SURFEX, Meso-NH and ECHKEVO files: named articles of words."""

from typing import TYPE_CHECKING

from estran._io.deferred import deferred
from estran.lfi.file import LfiFile, open

if TYPE_CHECKING:
    from estran.lfi.writer import LfiWriter, create, edit

__all__ = ["LfiFile", "LfiWriter", "create", "edit", "open"]

if not TYPE_CHECKING:
    __getattr__, __dir__ = deferred(__name__, __all__, ("writer",))

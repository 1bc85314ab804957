"""Fast, safe readers for the native files of weather and ocean models, and nesting onto meshes.

`open` opens any format, and so does ``xarray.open_dataset(path, engine="estran")``. `to_points`,
`to_grid`, `to_levels` and `section` extract from any source, and `nest_ocean` carries an ocean onto
a mesh. Each format has a module, such as `estran.fa`, and whole jobs are in `estran.workflows`.

The examples in `help()` take ``import estran`` and ``import numpy as np`` as done. Their files are
the samples in the source's `fixtures` folder.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from estran import limits
from estran._core import __version__
from estran._io.threads import get_threads, set_threads
from estran.detect import open
from estran.errors import (
    ConflictError,
    EstranError,
    FormatError,
    InputError,
    LimitError,
    MissingExtraError,
    MissingFileError,
    OutputExistsError,
    UnknownFieldError,
    UnsupportedError,
)

if TYPE_CHECKING:
    from estran import (
        adcirc,
        coamps,
        echkevo,
        fa,
        fvcom,
        grib,
        hycom,
        lfa,
        lfi,
        nest,
        netcdf,
        schism,
        surfex,
        workflows,
    )
    from estran._io.renaming import recover
    from estran.workflows.extract import section, to_grid, to_levels, to_points
    from estran.workflows.ocean import nest_ocean

__all__ = [
    "ConflictError",
    "EstranError",
    "FormatError",
    "InputError",
    "LimitError",
    "MissingExtraError",
    "MissingFileError",
    "OutputExistsError",
    "UnknownFieldError",
    "UnsupportedError",
    "__version__",
    "adcirc",
    "coamps",
    "echkevo",
    "fa",
    "fvcom",
    "get_threads",
    "grib",
    "hycom",
    "lfa",
    "lfi",
    "limits",
    "nest",
    "nest_ocean",
    "netcdf",
    "open",
    "recover",
    "schism",
    "section",
    "set_threads",
    "surfex",
    "to_grid",
    "to_levels",
    "to_points",
    "workflows",
]


def __getattr__(name: str) -> Any:
    """Import the rest on first use, so that `import estran` costs little more than numpy."""
    if name == "recover":
        return import_module("estran._io.renaming").recover
    if name == "nest_ocean":
        return import_module("estran.workflows.ocean").nest_ocean
    if name in ("section", "to_grid", "to_levels", "to_points"):
        return getattr(import_module("estran.workflows.extract"), name)
    if name in __all__:
        return import_module(f"estran.{name}")
    raise AttributeError(f"module 'estran' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

"""From layers to fixed depths."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estran._io.window import Window
from estran.errors import InputError
from estran.hycom.quantities import DEPTH_ATTRIBUTES
from estran.nest.columns import Columns

if TYPE_CHECKING:
    import xarray as xr

_BAND_VALUES = 1 << 22


def to_depths(dataset: xr.Dataset, depths: ArrayLike) -> xr.Dataset:
    """An archive's Dataset on fixed depths.

    Values are linear between the centres of the layers that have mass, constant above the first
    centre and below the last, and NaN under the sea floor.

    Parameters
    ----------
    dataset : xarray.Dataset
        As `HycomFile.to_xarray` gives it, with `thickness` and every layer from the surface down.
    depths : array_like
        In metres below the surface.

    Returns
    -------
    xarray.Dataset
        Lazy, with `depth` in place of `layer`. Velocities on faces are left out.

    Examples
    --------
    >>> layers = estran.hycom.open("hycom/archv.2005_261_00.a").to_xarray()
    >>> estran.hycom.to_depths(layers, [0, 10, 50]).temperature.dims
    ('time', 'depth', 'y', 'x')
    """
    levels = np.atleast_1d(np.asarray(depths, np.float64))
    if levels.ndim != 1 or not levels.size or not (levels >= 0).all():
        raise InputError("depths are metres below the surface, and none is negative")
    if "thickness" not in dataset or "layer" not in dataset["thickness"].dims:
        raise InputError("fixed depths need the thickness of the layers")
    if dataset["layer"].values.tolist() != list(range(1, dataset.sizes["layer"] + 1)):
        raise InputError("fixed depths need every layer from the surface down")
    thickness = dataset["thickness"].variable
    result = dataset.drop_dims("layer").assign_coords(depth=("depth", levels, DEPTH_ATTRIBUTES))
    for name, array in dataset.data_vars.items():
        is_left_out = name == "thickness" or str(name).endswith("_native")
        if array.dims == thickness.dims and not is_left_out:
            result[name] = _on_depths(array.variable, thickness, levels)
    result.attrs = {key: value for key, value in result.attrs.items() if "hycom_" not in key}
    return result


def _on_depths(
    values: xr.Variable, thickness: xr.Variable, depths: NDArray[np.float64]
) -> xr.Variable:
    from estran._io.lazy import lazy_variable

    axis = thickness.dims.index("layer")
    dims, shape = list(thickness.dims), list(thickness.shape)
    dims[axis], shape[axis] = "depth", len(depths)
    # The native name still selects the field; the rest would describe records that are gone.
    attributes = {k: v for k, v in values.attrs.items() if "hycom_" not in k or k == "hycom_name"}
    fill = _Interpolated(values, thickness, depths)
    names = list(map(str, dims))
    return lazy_variable(names, shape[: axis + 1], shape[axis + 1 :], np.float32, fill, attributes)


@dataclass(frozen=True)
class _Interpolated:
    """A `Fill`. Each place ends with a depth; what comes before picks a time."""

    values: xr.Variable
    thickness: xr.Variable
    depths: NDArray[np.float64]

    def __call__(self, places: list[tuple[int, ...]], window: Window, out: NDArray[Any]) -> None:
        for time in dict.fromkeys(place[:-1] for place in places):
            wanted = [k for k, place in enumerate(places) if place[:-1] == time]
            depths = self.depths[[places[k][-1] for k in wanted]]
            for band, part in _bands(window, self.thickness.sizes["layer"]):
                key = (*time, slice(None), *part)
                layers = self.values[key].values, self.thickness[key].values
                out[(slice(None), *band)][wanted] = _interpolate(*layers, depths)


def _bands(window: Window, layers: int) -> list[tuple[Window, Window]]:
    """Rows of the result and of the field, in bands that keep whole columns of water small."""
    if not window:
        return [((), ())]
    (rows, *rest), start = window, window[0].start
    height = max(_BAND_VALUES // layers // int(np.prod([s.stop - s.start for s in rest])), 1)
    spans = [(row, min(row + height, rows.stop)) for row in range(start, rows.stop, height)]
    return [((slice(a - start, b - start),), (slice(a, b), *rest)) for a, b in spans]


def _interpolate(
    values: NDArray[Any], thickness: NDArray[Any], depths: NDArray[np.float64]
) -> NDArray[Any]:
    """From `(layer, ...)` to `(depth, ...)`, on the profile that the nesting uses."""
    layers = len(values)
    columns = Columns.of(values.reshape(layers, -1).T, thickness.reshape(layers, -1).T, True)
    return columns.at(depths).T.reshape(len(depths), *values.shape[1:])

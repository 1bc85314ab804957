"""Maps: on a projection's own plane, on longitude and latitude, on a mesh, or of loose points."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from estran._io.handle import Handle
from estran._io.threads import get_threads
from estran.cf.roles import LAND_MASKS
from estran.cf.unstructured import triangles_of
from estran.cf.vectors import angle_in, directions_of, grid_axes
from estran.errors import InputError
from estran.geometry.grid import Grid
from estran.geometry.sphere import arc_around, east_of, unit_vectors
from estran.workflows.plot import coast, style
from estran.workflows.plot.choice import Chosen, with_attribute

_MOST_CELLS_ACROSS = 1200
_RASTER_ACROSS = 720
_ARROWS_ACROSS = 26
_MOST_EDGES_DRAWN = 20_000
_IN_A_KM = {"km": 1, "ft": 1000 / 0.3048}


def draw_map(
    figure: Figure, dataset: xr.Dataset, chosen: Chosen, scale: style.Scale, handle: Handle | None
) -> None:
    sheet = _Map(figure, dataset, chosen)
    values, attrs = sheet.thinned(chosen.values), dict(chosen.values.attrs)
    if attrs.get("units") == "Pa" and "air_pressure" in str(attrs.get("standard_name")):
        values, attrs["units"] = values / 100, "hPa"
    colours, extend = style.colours(values, attrs, scale)
    cells = sheet.paint(values, colours)
    sheet.draw_coast()
    if chosen.arrows:
        sheet.draw_arrows(*chosen.arrows, handle)
    sheet.frame()
    axes, name = sheet.axes, chosen.values.name
    bar = axes.inset_axes((1.03, 0, 0.035, 1))
    figure.colorbar(cells, cax=bar, extend=extend, label=style.label(name, attrs))
    title = style.plain(name) + ("" if np.isfinite(values).any() else " (no values)")
    axes.set_title(f"{title}\n{chosen.caption}".strip(), loc="left", fontsize=11)


class _Map:
    """`x` and `y` place each point on the paper: in degrees, in km on a plane, or by its index."""

    def __init__(self, figure: Figure, dataset: xr.Dataset, chosen: Chosen) -> None:
        self.axes: Any = figure.add_subplot(facecolor=style.BLANK)
        self._figure, self._dataset, self._dims = figure, dataset, chosen.values.dims
        stride = 1 + max(chosen.values.shape) // _MOST_CELLS_ACROSS if len(self._dims) == 2 else 1
        self._window = dict.fromkeys(self._dims, slice(None, None, stride))
        self._lonlat = [self.thinned(part) for part in chosen.lonlat or ()]
        self._unit = "km"
        if plane := self._plane():
            self.x, self.y = plane
        elif self._lonlat:
            self._unit = "degrees"
            self.x, self.y = _unbroken(self._lonlat[0]), self._lonlat[1]
        else:
            self._unit = "index"
            if self._dims == ("node",):
                warnings.warn(
                    "the nodes have no places; put the mesh beside the file", stacklevel=2
                )
            rows, columns = np.atleast_2d(self.thinned(chosen.values)).shape
            self.x, self.y = np.meshgrid(stride * np.arange(columns), stride * np.arange(rows))
        self._is_placed = np.isfinite(self.x + self.y) & (abs(self.x) + abs(self.y) < 1e9)
        if not self._is_placed.any():
            raise InputError(f"no point of {chosen.values.name} has a position")
        self._box: list[Any] = [
            end(part[self._is_placed]) for part in (self.x, self.y) for end in (np.min, np.max)
        ]

    def thinned(self, values: xr.DataArray | xr.Variable) -> NDArray[np.float64]:
        return np.asarray(values.isel(self._window).transpose(*self._dims), np.float64)

    def _plane(self) -> list[NDArray[np.float64]]:
        sizes = {dim: self._dataset.sizes[dim] for dim in self._dims}
        axes: list[Any] = [
            variable
            for axis in "xy"
            for variable in self._dataset.variables.values()
            if variable.attrs.get("standard_name") == f"projection_{axis}_coordinate"
            and variable.dims
            and set(variable.dims) <= set(sizes)
        ]
        return [
            self.thinned(axis.to_base_variable().set_dims(sizes))
            / _IN_A_KM.get(str(axis.attrs.get("units")), 1000)
            for axis in (axes if len(axes) == 2 else ())
        ]

    def paint(self, values: NDArray[Any], colours: dict[str, Any]) -> Any:
        axes, values = self.axes, np.where(np.isfinite(values), values, np.nan)
        if len(triangles := self._triangles()):
            is_dry = np.isnan(values[triangles]).any(axis=1)  # else it would fade through grey
            painted = triangles if is_dry.all() else triangles[~is_dry]
            cells = axes.tripcolor(
                self.x, self.y, painted, values, shading="gouraud", rasterized=True, **colours
            )
            if 3 * len(triangles) < 2 * _MOST_EDGES_DRAWN:
                axes.triplot(self.x, self.y, triangles, color="k", lw=0.2, alpha=0.3)
            self._draw_boundaries()
            return cells
        if self._is_smooth():
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # of curved rows, which do no harm
                return axes.pcolormesh(
                    self.x, self.y, values, shading="nearest", rasterized=True, **colours
                )
        x, y, values = (part[self._is_placed] for part in (self.x, self.y, values))
        if self._unit == "degrees" and not {"obs", "node"} & set(self._dims) and len(x) > 50:
            image = _nearest_image(x, y, values, self._box)
            return axes.imshow(
                image, origin="lower", extent=tuple(self._box), interpolation="nearest", **colours
            )
        axes.set_facecolor("w")
        size = float(np.clip(20_000 / len(x), 1, 45))
        return axes.scatter(
            x, y, c=values, s=size, edgecolors="0.3", linewidths=0.3 * (size > 10), **colours
        )

    def _is_smooth(self) -> bool:
        """Whether the points form a grid with no hole, and no seam or pole inside."""
        if self.x.ndim != 2 or min(self.x.shape) < 2 or not self._is_placed.all():
            return False
        return self._unit != "degrees" or all(
            abs(np.diff(self.x, axis=k)).max() < 60 for k in (0, 1)
        )

    def _triangles(self) -> NDArray[np.intp]:
        triangles = triangles_of(self._dataset)
        if triangles is None or self.x.ndim != 1 or not self._is_placed.all():
            return np.empty((0, 3), np.intp)
        triangles = triangles[((triangles >= 0) & (triangles < len(self.x))).all(axis=1)]
        is_cut = np.ptp(self.x[triangles], axis=1) > (180 if self._unit == "degrees" else np.inf)
        return np.asarray(triangles[~is_cut])

    def _draw_boundaries(self) -> None:
        for kind, line in (
            ("land", {"color": "k", "lw": 0.7}),
            ("open", {"color": "#d00070", "lw": 2}),
        ):
            if (nodes := self._dataset.get(f"{kind}_boundary_nodes")) is not None:
                segments = self._dataset.get(f"{kind}_boundary_segment", 0 * nodes)
                x, y = self.x[nodes.values], self.y[nodes.values]
                is_seam = (abs(np.diff(x)) > 180) & (self._unit == "degrees")
                breaks = 1 + np.flatnonzero((np.diff(segments) != 0) | is_seam)
                path = (np.insert(part, breaks, np.nan) for part in (x, y))
                self.axes.plot(*path, label=f"{kind} boundary", **line)
        if self.axes.get_legend_handles_labels()[0]:
            self.axes.legend(
                loc="upper left", bbox_to_anchor=(0, -0.05), ncols=2, frameon=False, fontsize=8
            )

    def draw_coast(self) -> None:
        """The real one; or without its package, that of the file's own land-sea mask."""
        if self._lonlat and (self._unit == "degrees" or self._is_smooth()):
            lon, lat = (part[np.isfinite(sum(self._lonlat))] for part in self._lonlat)
            west, width = arc_around(lon[:: 1 + lon.size // 100_000])
            if (lines := coast.shores(west, width, lat.min(), lat.max())) is not None:
                self.axes.autoscale_view()
                self.axes.set_autoscale_on(False)
                self.axes.plot(*self._on_paper(*lines.T), color="k", lw=0.6, gid="coast")
                return
        for mask in with_attribute(self._dataset, "standard_name", LAND_MASKS):
            if set(self._dims) <= set(mask.dims) and self._is_smooth():
                land = self.thinned(mask.isel(dict.fromkeys(set(mask.dims) - set(self._dims), 0)))
                if (land > 0.5).any() and (land < 0.5).any():
                    self.axes.contour(self.x, self.y, land, [0.5], colors="k", linewidths=0.8)
                return

    def _on_paper(self, lon: NDArray[Any], lat: NDArray[Any]) -> NDArray[np.float64]:
        """The x and y of a line, which breaks where it leaves the map."""
        from scipy.ndimage import map_coordinates

        if self._unit == "degrees":
            middle = np.mean(self._box[:2])
            x = middle + east_of(lon, middle)
            return np.array([np.where(np.abs(np.diff(x, prepend=np.nan)) > 180, np.nan, x), lat])
        paper, known = np.full((2, len(lon)), np.nan), np.flatnonzero(np.isfinite(lon))
        if known.size:
            found = Grid(*self._lonlat).locate(lon[known], lat[known])
            places = [found.y[found.inside], found.x[found.inside]]
            paper[:, known[found.inside]] = [
                map_coordinates(part, places, order=1, mode="nearest") for part in (self.x, self.y)
            ]
        return paper

    def draw_arrows(self, first: xr.DataArray, second: xr.DataArray, handle: Handle | None) -> None:
        vector = self.thinned(first) + 1j * self.thinned(second)
        kind = str(first.attrs.get("standard_name", first.attrs.get("long_name")))
        if "eastward" in kind and self._unit == "km" and self._lonlat:
            vector /= self._x_axis(handle)
        elif "x" in kind.replace("_", " ").split() and self._unit == "degrees":
            vector *= self._x_axis(handle)
        picked = self._spread_out(np.isfinite(vector) & self._is_placed)
        x, y, vector = (part.ravel()[picked] for part in (self.x, self.y, vector))
        if not abs(vector).max(initial=0) > 0:
            return
        key = float(f"{np.percentile(abs(vector[vector != 0]), 90):.1g}")
        length = {"scale": 0.9 * key * _ARROWS_ACROSS, "width": 0.003, "pivot": "middle"}
        arrows = self.axes.quiver(
            x, y, vector.real, vector.imag, color="k", edgecolor="w", lw=0.35, **length
        )
        text = f"{key:g} {style.units(first.attrs)}"
        self.axes.quiverkey(arrows, 0.98, 1.03, key, text, labelpos="W", fontproperties={"size": 9})

    def _x_axis(self, handle: Handle | None) -> NDArray[np.complex128]:
        """Where the grid's x axis points, as east + i north."""
        if self.x.ndim == 1 and (frame := getattr(handle, "frame", None)):
            return np.asarray(np.exp(-1j * frame.grid.rotation(frame.grid.window())))
        if (angle := angle_in(self._dataset, self._dims)) is not None:
            return np.asarray(np.exp(1j * self.thinned(xr.DataArray(angle))))
        lon, lat = self._lonlat
        return grid_axes(lon, lat, directions_of(self._dataset, self._dims))[0]

    def _spread_out(self, is_usable: NDArray[np.bool_]) -> NDArray[np.intp]:
        """The usable point nearest the middle of each square of a coarse net."""
        west, east, south, north = self._box
        points, stretch = np.flatnonzero(is_usable), self._aspect()
        side = max(east - west, (north - south) * stretch) / _ARROWS_ACROSS or 1
        places = (
            (self.x.flat[points] - west) + 1j * (self.y.flat[points] - south) * stretch
        ) / side
        squares = np.floor(places.real) + 1j * np.floor(places.imag)
        order = np.argsort(abs(places - squares - (0.5 + 0.5j)))
        return points[order[np.unique(squares[order], return_index=True)[1]]]

    def _aspect(self) -> float:
        middle = np.radians(np.mean(self._box[2:]))
        return float(1 / max(np.cos(middle), 0.2)) if self._unit == "degrees" else 1.0

    def frame(self) -> None:
        axes, (west, east, south, north) = self.axes, self._box
        shape = (north - south) * self._aspect() / (east - west) if east > west else 1
        axes.set_aspect(self._aspect() if 0.15 < shape < 6 else "auto")
        width = float(np.clip(6.4 / max(shape, 0.01), 3.6, 8.6))
        self._figure.set_size_inches(width + 2, float(np.clip(width * shape, 2.5, 6.4)) + 1.3)
        if self._unit == "degrees":
            axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 3, 5, 6, 10]))
            axes.xaxis.set_major_formatter(FuncFormatter(lambda lon, _: style.degrees(lon, "EW")))
            axes.yaxis.set_major_formatter(FuncFormatter(lambda lat, _: style.degrees(lat, "NS")))
            axes.grid(color="k", alpha=0.15, lw=0.5)
            return
        axes.set(xlabel=f"x ({self._unit})", ylabel=f"y ({self._unit})")
        if self._lonlat and self._is_smooth():
            self._draw_graticule()

    def _draw_graticule(self) -> None:
        lon, lat = _unbroken(self._lonlat[0]), self._lonlat[1]
        # Around a pole the longitudes must break somewhere, and no meridian is drawn there.
        breaks = np.hypot(*(np.gradient(lon, axis=axis) for axis in (0, 1))) > 45
        for values, sides in (
            (np.ma.masked_where(breaks, lon), "EW"),
            (np.ma.masked_invalid(lat), "NS"),
        ):
            if values.count() and values.min() < values.max():
                levels = MaxNLocator(6, steps=[1, 2, 3, 5, 6, 10]).tick_values(
                    values.min(), values.max()
                )
                lines = self.axes.contour(
                    self.x,
                    self.y,
                    values,
                    levels,
                    colors="0.25",
                    linewidths=0.4,
                    linestyles="solid",
                )
                texts = {level: style.degrees(level, sides) for level in lines.levels}
                self.axes.clabel(lines, fmt=texts, fontsize=8)


def _unbroken(lon: NDArray[np.float64]) -> NDArray[np.float64]:
    """Longitudes in which a region does not jump at the date line or at Greenwich."""
    known = lon[np.isfinite(lon)]
    if not known.size or (
        lon.ndim == 2 and abs(np.diff(lon)).max(initial=0) < 180 and np.ptp(known) <= 360
    ):
        return lon
    start, length = arc_around(known[:: 1 + known.size // 100_000])
    middle = 0 if length > 345 else float(east_of(start + length / 2, 0))
    return middle + east_of(lon, middle)


def _nearest_image(
    lon: NDArray[Any], lat: NDArray[Any], values: NDArray[Any], box: list[float]
) -> NDArray[np.float64]:
    """Each pixel takes its nearest point, as on a Gauss grid or across nests of several sizes."""
    from scipy.spatial import KDTree

    tree = KDTree(unit_vectors(lon, lat), balanced_tree=False)
    west, east, south, north = box
    axes = (
        np.linspace(west, east, _RASTER_ACROSS),
        np.linspace(south, north, _RASTER_ACROSS * 2 // 3),
    )
    distances, nearest = tree.query(unit_vectors(*np.meshgrid(*axes)), workers=get_threads())
    used, places = np.unique(nearest, return_inverse=True)
    spacing = tree.query(tree.data[used], [9], workers=get_threads())[0][:, 0]
    reach = np.maximum(spacing, np.percentile(spacing, 90))[places].reshape(nearest.shape)
    return np.where(distances <= reach, values[nearest], np.nan)

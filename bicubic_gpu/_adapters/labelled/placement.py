"""Attributes that place a grid on the ground: transforms, pixel sizes and control points."""

import copy
import json
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from ..._process.neighbours import warn_caller
from ..._sampling.checks import Array
from .coordinates import Axes, Line
from .dimensions import last_two, map_dims

_IN_GDALS_ORDER = "geotransform", "geo_transform", "gdal_transform"
_IN_AFFINES_ORDER = "transform", "affine", "affine_transform", "crs_transform", "proj:transform"
_PIXEL_SIZES = "res", "resolution", "pixel_size", "gsd", "cellsize"
_CANNOT_FOLLOW = "rpcs", "rpc"
# The coordinates say the same.
_RESTATED = "shape", "width", "height", "proj:shape", "bbox", "proj:bbox", "extent"
_RESTATED_PREFIXES = "geospatial_l", "geospatial_bounds"
_GRIB_GRID = "increment", "gridpoint", "scans", "numberofpoints"


class Placement:
    """The way from a pixel of the result to the source, as (column, row) from the outer corner."""

    def __init__(self, data: Any, axes: Axes) -> None:
        self._data, self._axes = data, axes
        self._dims = (map_dims(data) or self._unnamed_map(data, axes))[::-1]
        self.pixel_dims = [dim for dim in self._dims if self._counts_pixels(dim)]
        self._to_source = np.eye(3)
        for k, dim in enumerate(self._dims):
            if dim in axes:
                edge = axes[dim].centres(np.array(-0.5)) + 0.5
                self._to_source[k, k], self._to_source[k, 2] = axes[dim].spacing, edge
            if dim in self.pixel_dims:  # a slice has left the transform as it was
                line = Line.of(dim, data[dim].variable)
                self._to_source[k] *= line.step or 1
                self._to_source[k, 2] += line.values[0] - (line.step or 1) / 2

    @staticmethod
    def _unnamed_map(data: Any, axes: Axes) -> tuple[Hashable, ...]:
        return (
            tuple(axes)
            if len(data.dims) == 2 or set(axes) != set(last_two(data))
            else last_two(data)
        )

    def _counts_pixels(self, dim: Hashable) -> bool:
        """So odc-geo labels a rotated grid, or one with control points."""
        if (
            dim not in self._data.coords
            or self._data[dim].dtype.kind != "f"
            or not (self._data[dim].values % 1 == 0.5).all()
        ):
            return False
        for variable in _variables(self._data):
            matrix = _matrix(variable.attrs.get("GeoTransform"), True)
            if "gcps" in variable.attrs or (matrix is not None and _is_rotated(matrix)):
                return True
        return False

    def updated(self, attrs: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
        kept = {}
        for name, value in attrs.items():
            key = str(name).lower()
            if key in _IN_GDALS_ORDER or key in _IN_AFFINES_ORDER:
                value = self._transform(value, key in _IN_GDALS_ORDER)
            elif key == "gcps":
                value = self._control_points(value)
            elif key in _PIXEL_SIZES:
                if (value := self._pixel_size(value)) is None:
                    continue
            elif _is_restated(key, value):
                continue
            if key in _CANNOT_FOLLOW or (value is None and attrs[name] is not None):
                warn_caller(
                    f"the attribute {name!r} placed the old grid and cannot move, so is dropped"
                )
            else:
                kept[name] = value
        return kept

    def _transform(self, value: Any, is_gdals: bool) -> Any:
        if (matrix := _matrix(value, is_gdals)) is None:
            return value if isinstance(value, str) and not any(map(str.isdigit, value)) else None
        if not _is_rotated(matrix):
            self._follow_slices(matrix)
        moved = matrix @ self._to_source
        numbers = (moved[:, [2, 0, 1]] if is_gdals else moved).ravel().tolist()
        if type(value).__name__ == "Affine":
            return type(value)(*numbers)
        numbers += [0.0, 0.0, 1.0] * (len(_numbers(value)) == 9)
        if isinstance(value, str):
            return (", " if "," in value else " ").join(map(str, numbers))
        return (
            np.reshape(numbers, np.shape(value))
            if isinstance(value, np.ndarray)
            else type(value)(numbers)
        )

    def _follow_slices(self, matrix: Array) -> None:
        """Indexing leaves a transform stale, and then the coordinates are right."""
        for k, dim in enumerate(self._dims):
            if (
                dim not in self._data.coords
                or self._data[dim].dtype.kind not in "iuf"
                or self._data.sizes[dim] < 2
            ):
                continue
            first, second = map(float, self._data[dim].values[:2])
            stride, skipped = (
                (second - first) / matrix[k, k],
                (first - matrix[k, 2]) / matrix[k, k] - 0.5,
            )
            if (
                round(stride)
                and max(abs(stride - round(stride)), abs(skipped - round(skipped))) < 0.01
            ):
                matrix[k, 2] += (round(skipped) + 0.5 - round(stride) / 2) * matrix[k, k]
                matrix[k, k] *= round(stride)

    def _pixel_size(self, value: Any) -> Any:
        sizes, factors = np.asarray(value), np.abs(self._to_source.diagonal()[:2])
        if sizes.dtype.kind in "iuf" and sizes.shape == (2,):
            return (
                sizes * factors
                if isinstance(value, np.ndarray)
                else tuple((sizes * factors).tolist())
            )
        is_square = sizes.dtype.kind in "iuf" and sizes.size == 1 and np.isclose(*factors)
        return float(sizes.item() * factors[0]) if is_square else None

    def _control_points(self, value: Any) -> Any:
        """GeoJSON, as rioxarray and odc-geo keep them."""
        try:
            points = json.loads(value) if isinstance(value, str) else copy.deepcopy(value)
            for point in (feature["properties"] for feature in points["features"]):
                pixel = np.linalg.solve(self._to_source, [point["col"], point["row"], 1])
                point["col"], point["row"] = pixel[:2].tolist()
        except (KeyError, TypeError, ValueError):
            return None
        return json.dumps(points) if isinstance(value, str) else points


def _is_restated(key: str, value: Any) -> bool:
    if key.startswith("grib_"):
        return key in ("grib_nx", "grib_ny") or any(part in key for part in _GRIB_GRID)
    if key == "bounds":
        return not isinstance(value, str)
    return key in _RESTATED or (
        key.startswith(_RESTATED_PREFIXES) and not key.endswith(("units", "crs"))
    )


def _variables(data: Any) -> list[Any]:
    return list(data.variables.values() if hasattr(data, "variables") else data.coords.values())


def _numbers(value: Any) -> list[float]:
    parts = (
        value.strip("[]() ").replace(",", " ").split()
        if isinstance(value, str)
        else np.ravel(tuple(value))
    )
    return [float(part) for part in parts]


def _matrix(value: Any, is_gdals: bool) -> Array | None:
    """2x3, from (column, row, 1) to the ground."""
    try:
        numbers = _numbers(value)
    except (TypeError, ValueError):
        return None
    if len(numbers) not in (6, 9):
        return None
    matrix = np.reshape(numbers[:6], (2, 3))
    return matrix[:, [1, 2, 0]] if is_gdals else matrix


def _is_rotated(matrix: Array) -> bool:
    return bool(matrix[0, 1] or matrix[1, 0] or not matrix[0, 0] * matrix[1, 1])


def coordinate_system(data: Any) -> str | None:
    for holder in *_variables(data), data:
        for name in "crs_wkt", "spatial_ref", "crs":
            if holder.attrs.get(name) is not None:
                return str(holder.attrs[name])
    return None


def are_one_system(first: str, second: str) -> bool:
    if first == second:
        return True
    try:
        from pyproj import CRS

        return bool(CRS(first).equals(CRS(second), ignore_axis_order=True))
    except (ImportError, RuntimeError):  # then only the text can tell
        return False

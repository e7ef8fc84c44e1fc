"""What attributes and encodings say of stored values: the markers of holes, packing and ranges."""

import contextlib
import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._sampling.checks import Array
from ..._sampling.holes import holes_in, marker_in
from ..blocks import PICKS, Run

_MARKERS = "_FillValue", "missing_value", "nodata", "nodatavals"
_VALID = "valid_range", "valid_min", "valid_max"
_RANGES = "actual_range", "actual_min", "actual_max", "data_min", "data_max", "vmin", "vmax"
_PACKING = "scale_factor", "add_offset"
_INTEGER_STORAGE = "dtype", "rasterio_dtype", "_Unsigned"
# Of the file that the data came from. Filters may pack values too.
_FILE_LAYOUT = "chunks chunksizes preferred_chunks original_shape shards contiguous source filters"


def kept_attributes(attrs: Mapping[Hashable, Any], only_picks: bool) -> dict[Hashable, Any]:
    """A cubic overshoots, and netCDF's readers would hide what leaves a valid range."""
    stale = {*_RANGES, "_ChunkSizes", *(() if only_picks else _VALID)}
    return {
        k: v for k, v in attrs.items() if k not in stale and not str(k).startswith("STATISTICS_")
    }


def kept_encoding(
    encoding: Mapping[Hashable, Any], dtype: np.dtype[Any], only_picks: bool
) -> dict[Hashable, Any]:
    """New values fit neither the old packing nor whole numbers, so they are stored as they are."""
    kept = {k: v for k, v in encoding.items() if k not in _FILE_LAYOUT.split()}
    if dtype.kind != "f" or only_picks:
        return kept
    stores_integers = np.dtype(kept.get("dtype", kept.get("rasterio_dtype", dtype))).kind != "f"
    is_packed = kept.get("scale_factor", 1) != 1 or kept.get("add_offset", 0) != 0
    if is_packed or stores_integers:
        has_marker = kept.get("_FillValue", kept.get("missing_value")) is not None
        if is_packed or "_Unsigned" in kept or not has_marker:  # such a marker might be a value now
            kept = {k: v for k, v in kept.items() if k not in (*_MARKERS, "fill_value")}
            kept["_FillValue"] = math.nan
        for name in *_PACKING, *_INTEGER_STORAGE, "serializer":
            kept.pop(name, None)
    return kept


def leaves_valid_range(variable: Any, markers: tuple[float, ...]) -> bool:
    """Where that can be told without reading lazy data or guessing the range's units."""
    attrs = variable.attrs
    if not attrs.keys() & _VALID or variable.chunks or variable.encoding.keys() & _PACKING:
        return False
    ends = attrs.get(
        "valid_range", (attrs.get("valid_min", -math.inf), attrs.get("valid_max", math.inf))
    )
    if np.size(ends) != 2 or np.asarray(ends).dtype.kind not in "iuf" or "_Unsigned" in attrs:
        return False
    values = variable.values
    return not np.isin(values[(values < ends[0]) | (values > ends[1])], markers).all()


def declared_markers(variable: Any) -> tuple[float, ...]:
    """Those of undecoded data, which its type can hold. NaN is not among them."""
    found = []
    for name in _MARKERS:
        values = np.ravel(variable.attrs.get(name, []))
        for value in values.tolist() if values.dtype.kind in "iuf" else ():
            with contextlib.suppress(ValueError):
                found += [] if math.isnan(value) else [marker_in(variable.dtype, value)]
    return tuple(dict.fromkeys(found))


@dataclass(frozen=True)
class WithHoles:
    """Resizes a block with whichever holes it has. Each comes back in the form that it had."""

    markers: tuple[float, ...]
    finds_holes: bool
    is_unsigned: bool  # though stored as signed, as classic netCDF must

    def __call__(self, block: Array, run: Run, options: dict[str, Any]) -> Array:
        dtype, markers = block.dtype, self.markers
        if self.is_unsigned:
            block = block.view(dtype.str.replace("i", "u"))
            markers = tuple(marker % 2 ** (8 * dtype.itemsize) for marker in markers)
        result = _resized(block, run, options, markers) if self.finds_holes else run(block, options)
        stored: Array = (
            result.view(result.dtype.str.replace("u", "i")) if self.is_unsigned else result
        )
        return stored


def _resized(block: Array, run: Run, options: dict[str, Any], markers: tuple[float, ...]) -> Any:
    if block.dtype.kind == "f":
        markers = math.nan, *markers
    fill = np.asarray(0 if options.get("fill") is None else options["fill"])
    present = [one for one in markers if holes_in(fill, one).any() or _occurs(block, one)]
    if not present:
        return _off_markers(run(block, options), markers, None)
    marker, *others = present
    if not others:
        result = run(block, options | {"nodata": marker})
        return _off_markers(result, markers, result != marker if block.dtype.kind != "f" else None)
    merged = np.where(np.isin(block, others), block.dtype.type(marker), block)
    merged_fill = np.where(np.isin(fill, others), marker, fill)
    result = run(merged, options | {"nodata": marker, "fill": merged_fill})
    missing = holes_in(result, marker)
    forms = run(block, options | {PICKS: True})  # a hole's nearest sample is a hole
    is_marked = np.isin(forms, others) & missing
    return np.where(is_marked, forms, _off_markers(result, markers, ~missing))


def _occurs(block: Array, marker: float) -> bool:
    return bool(
        block.size and (np.isnan(block.min()) if math.isnan(marker) else (block == marker).any())
    )


def _off_markers(result: Array, markers: tuple[float, ...], valid: Array | None) -> Array:
    """A valid integer that would pass for a hole takes the nearest level that does not."""
    for marker in markers if result.dtype.kind != "f" else ():
        limits, level = np.iinfo(result.dtype), int(marker)
        near = (level + sign * step for step in range(1, len(markers) + 1) for sign in (1, -1))
        free = next(one for one in near if one not in markers and limits.min <= one <= limits.max)
        np.copyto(result, free, where=(result == level) & (True if valid is None else valid))
    return result

"""A resize of a Dask array: each chunk of the result comes from its own window of the source."""

import math
from dataclasses import dataclass, replace
from typing import Any, cast

import dask.array as da
import numpy as np

from . import _calls
from ._arrays.layouts import checked_layout
from ._engines.choice import engine_for
from ._sampling import checks
from ._sampling.axes import Axis
from ._sampling.checks import Array
from ._sampling.images import ImageInfo
from ._sampling.jobs import GridJob, resize_job
from ._sampling.plans import GridPlan
from ._sampling.rects import Rect, runs_of, wrapped_runs

_SPLINE_REACH = 28  # past this a sample has no pull on a spline, in doubles
_LONG_CHUNK = 2048  # an enlargement's chunks grow to this, and then multiply


@dataclass(frozen=True)
class _Piece:
    outputs: range
    samples: range  # which may leave the image, under `wrap`


@dataclass(frozen=True)
class _Resize:
    image: ImageInfo
    size: Any
    scale: Any
    options: dict[str, Any]
    device: int | str | None
    pieces: tuple[list[_Piece], ...]  # along x, and along y

    def __call__(self, block: Array, place: tuple[int, ...]) -> Array:
        x, y = (self.pieces[k][place[self.options["layout"].index("WH"[k])]] for k in (0, 1))

        def plan(window: ImageInfo) -> GridPlan:
            width, height = self.image.size
            whole = replace(window, width=width, height=height, planar=self.image.planar)
            job = resize_job(whole, self.size, self.scale, self.options)
            job = job.part(Rect(x.outputs, y.outputs))
            across, down = job.x.reading(x.samples), job.y.reading(y.samples)
            return GridPlan(replace(job, image=window, x=across, y=down))

        started = _calls.start(engine_for(self.device), block, plan, None, self.options)
        return cast(Array, started.complete())


def _resize_block(block: Array, resize: _Resize, block_id: tuple[int, ...] = ()) -> Array:
    return resize(block, block_id)


def resize(array: Any, size: Any, scale: Any, device: Any, options: dict[str, Any]) -> Any:
    size, scale, options = map(checks.frozen, (size, scale, options))
    if any(map(math.isnan, array.shape)):
        raise ValueError("the array's chunks have unknown sizes; call .compute_chunk_sizes()")
    checks.real_array("array", np.empty(0, array.dtype))
    layout = checked_layout(array, array.shape, options.get("layout"))
    letters, image = layout.letters, layout.image(array.shape, array.dtype)
    hides_fill = options.get("fill") is np.ma.masked
    job = resize_job(image, size, scale, {**options, "fill": None} if hides_fill else options)
    # These rules need the range of a whole image.
    whole = job.options.overshoot in ("clip", "normalize")
    if "C" in letters and (whole or options.get("alpha") or np.iterable(options.get("fill"))):
        array = array.rechunk({letters.index("C"): -1})
    pieces, chunks = [], list(array.chunks)
    for along, letter in enumerate("WH"):
        axis = letters.index(letter)
        pieces.append(_pieces(job, along, None if whole else max(array.chunks[axis])))
        array = da.concatenate([_window(array, axis, one.samples) for one in pieces[-1]], axis)
        chunks[axis] = tuple(len(one.outputs) for one in pieces[-1])
    each = _Resize(image, size, scale, {**options, "layout": letters}, device, tuple(pieces))
    return array.map_blocks(_resize_block, resize=each, chunks=chunks, meta=array._meta)


def _pieces(job: GridJob, along: int, chunk: int | None) -> list[_Piece]:
    axis: Axis = (job.x, job.y)[along]
    options, outputs = job.options_along(along), range(len(axis.outputs))
    if chunk is None or (chunk == axis.source_length and len(outputs) <= max(chunk, _LONG_CHUNK)):
        return [_Piece(outputs, range(axis.source_length))]
    length = min(math.ceil(chunk / max(axis.spacing, 1e-9)), max(chunk, _LONG_CHUNK))
    reach = math.ceil(2 * axis.stretch) + 2 + _SPLINE_REACH * (options.kernel == "spline")
    pieces = []
    for some in runs_of(outputs, length):
        bases, _ = axis.part(some).positions()
        first, end = int(bases[0]) - reach, int(bases[-1]) + reach + 1
        if options.boundary != "wrap":  # a window that ends where the image does has its rule
            first, end = max(first, 0), min(end, axis.source_length)
        pieces.append(_Piece(some, range(first, end)))
    return pieces


def _window(array: Any, axis: int, samples: range) -> Any:
    runs = (slice(run.start, run.stop) for _, run in wrapped_runs(samples, array.shape[axis]))
    parts = [array[(slice(None),) * axis + (run,)] for run in runs]
    return da.concatenate(parts, axis).rechunk({axis: -1})

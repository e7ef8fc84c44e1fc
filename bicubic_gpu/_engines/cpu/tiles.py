"""The kernel for grids. It takes each tile through all its stages while the tile is in cache."""

import numpy as np

from .holes import SUMS, Marker
from .jit import VECTOR_BYTES, Kernel
from .native_passes import Bound, PairedSum, native_horizontal, native_vertical
from .pass_arguments import PassArguments, PassSpec
from .passes import Filter, Rows, encoded_pixels, horizontal_pass, vertical_pass
from .samples import lanes_of, load, unpacked
from .sums import BOUNDS
from .tables import with_tables_built
from .tracing import I32, U8, Pointer, Value, concatenated, index, loop, maximum, minimum, select
from .transfer import alpha_lanes, premultiplied
from .transpose import CHUNK


def resize_tiles(spec: PassSpec, a: PassArguments) -> None:
    a = with_tables_built(spec, a)
    channels = index(spec.channels or a.channels)
    least_width = (channels + (CHUNK - 1)) // channels
    bands = (a.height + a.tile_height - 1) // a.tile_height
    for band in loop(a.end_band, start=a.first_band):
        image, top = band // bands, band % bands * a.tile_height
        y = Filter(spec, a.y, a.first_row + top, minimum(a.tile_height, a.height - top))
        for tile in loop((a.width + a.tile_width - 1) // a.tile_width):
            left = minimum(tile * a.tile_width, a.width - a.tile_width)
            x = Filter(spec, a.x, a.first_column + left, a.tile_width)
            x.low = minimum(x.low, a.source_end - least_width)  # so that a whole run may be read
            if spec.order.mirrored:
                x.end = maximum(x.end, x.low + least_width)
            corner = a.source.address + image * a.source.image + y.low * a.source.row
            corner += (x.end - 1 if spec.order.mirrored else x.low) * a.source.pixel
            source = Rows(Pointer.at(corner, spec.source), a.source.row, is_image=True)
            corner = a.target.address + image * a.target.image + top * a.target.row
            first = Pointer.at(corner, spec.target) + left * channels
            _tile(spec, a, x, y, source, Rows(first, a.target.row, is_image=True), image)


def _tile(
    spec: PassSpec, a: PassArguments, x: Filter, y: Filter, source: Rows, target: Rows, image: Value
) -> None:
    if spec.holes:
        source = source._replace(marker=Marker(spec.holes, a.source_marker))
        target = target._replace(marker=Marker(spec.holes, a.target_marker))
    samples = x.count * (spec.channels or a.channels)
    _sums(spec, a, x, y, source, target, samples)
    if spec.colors and spec.real.kind == "i":
        _unpremultiply(spec, target, y.count, samples)
    if spec.overshoot == "clip":
        _clip(spec, Pointer.at(a.limits, spec.target) + 4 * image, target, y.count, samples)
    between = Rows(Pointer.at(a.scratch.intermediate, spec.source), a.scratch.intermediate_row)
    for bound in (Bound(kind, spec.source) for kind in BOUNDS if spec.overshoot == "antiring"):
        if spec.x_first:
            native_horizontal(
                spec, a, bound, x, source._replace(is_image=False), between, y.end - y.low
            )
            native_vertical(
                bound, y, between, target._replace(is_image=False), samples, bound.apply
            )
        else:
            native_vertical(bound, y, source._replace(is_image=False), between, x.window_samples(a))
            native_horizontal(spec, a, bound, x, between, target, y.count, bound.apply)


def _sums(
    spec: PassSpec,
    a: PassArguments,
    x: Filter,
    y: Filter,
    source: Rows,
    target: Rows,
    samples: Value,
) -> None:
    between = Rows(
        Pointer.at(a.scratch.intermediate, spec.intermediate), a.scratch.intermediate_row
    )
    if spec.layers > 1:
        between = between._replace(layer_step=a.scratch.intermediate_row // SUMS)

    def along_x(source: Rows, target: Rows, rows: Value) -> None:
        if "x" in spec.paired:
            native_horizontal(spec, a, PairedSum(spec), x, source, target, rows)
        else:
            horizontal_pass(spec, a, x, source, target, rows)

    def along_y(source: Rows, target: Rows, samples: Value) -> None:
        if "y" in spec.paired:
            native_vertical(PairedSum(spec), y, source, target, samples)
        else:
            vertical_pass(spec, a, y, source, target, samples)

    rows, window = y.end - y.low, x.window_samples(a)
    if spec.x_first:
        along_x(_decoded(spec, a, source, rows, window) if spec.colors else source, between, rows)
        along_y(between, target, samples)
        return
    if spec.colors:  # in strips, whose decoded rows stay in the L1 cache
        span = maximum(window, CHUNK)
        width = minimum(span, spec.strip_samples)
        for step in loop(span, spec.strip_samples):
            at = minimum(step, span - width)
            strip = _decoded(spec, a, source._replace(first=source.first + at), rows, width)
            along_y(strip, between._replace(first=between.first + at), width)
    else:
        along_y(source, between, window)
    along_x(between, target, y.count)


def _decoded(spec: PassSpec, a: PassArguments, source: Rows, rows: Value, samples: Value) -> Rows:
    """The window as the values that are filtered. Pillow's premultiplied bytes stay bytes."""
    decoded = Rows(Pointer.at(a.scratch.decoded, spec.intermediate), a.scratch.decoded_row)
    span = maximum(samples, CHUNK)
    for row in loop(rows):
        for step in loop(span, CHUNK):
            at = minimum(step, span - CHUNK)
            (source.at(row + 4, at) if spec.x_first else source.at(row, at).past(128)).prefetch()
            if spec.deinterleaves_alpha:
                decoded.at(row, step).store(_premultiplied_channels(spec, source.at(row, at)))
            else:
                decoded.at(row, at).store(_decoded_pixels(spec, source.at(row, at)))
    return decoded._replace(is_deinterleaved=spec.deinterleaves_alpha)


def _decoded_pixels(spec: PassSpec, chunk: Pointer) -> Value:
    assert spec.colors is not None
    lanes, run = lanes_of(spec.real), []
    for first in (chunk + k for k in range(0, CHUNK, lanes)):
        found = load(first, lanes, spec.real)
        color = spec.colors.linear(first, found) if spec.colors.linear_light else found
        if spec.colors.alpha:
            alpha, is_alpha = alpha_lanes(found, spec.channels, spec.order.channels[-1])
            color = select(is_alpha, found, premultiplied(color, alpha))
        run.append(color)
    return concatenated(run).to(spec.intermediate)


def _premultiplied_channels(spec: PassSpec, chunk: Pointer) -> Value:
    """With a vector for each channel, alpha needs no shuffle to meet its colours."""
    channels = unpacked(chunk.viewed(I32).load(lanes_of(spec.real)), U8, spec.real)
    alpha = channels[spec.order.channels[-1]]
    return concatenated([one if one is alpha else premultiplied(one, alpha) for one in channels])


def _unpremultiply(spec: PassSpec, target: Rows, rows: Value, samples: Value) -> None:
    span, lanes = maximum(samples, CHUNK), lanes_of(I32)

    def straight(first: Pointer) -> Value:
        parts = [load(first + k, lanes, I32) for k in range(0, CHUNK, lanes)]
        return concatenated(encoded_pixels(spec, parts)).to(U8)

    for row in loop(rows):
        last = straight(target.at(row, span - CHUNK))  # before the run that overlaps it is written
        for at in loop(span - CHUNK, CHUNK):
            target.at(row, at).store(straight(target.at(row, at)))
        target.at(row, span - CHUNK).store(last)


def _clip(spec: PassSpec, limits: Pointer, target: Rows, rows: Value, samples: Value) -> None:
    lanes, span = VECTOR_BYTES // spec.target.itemsize, maximum(samples, CHUNK)
    channels = spec.channels if spec.colors and spec.colors.alpha else 0
    is_alpha = np.arange(lanes) % channels == channels - 1 if channels else np.zeros(lanes, bool)
    low, high = (limits.load(4).shuffled((2 * is_alpha + end).tolist()) for end in (0, 1))
    for row in loop(rows):
        for step in loop(span, lanes):
            place = target.at(row, minimum(step, span - lanes))
            value = place.load(lanes)
            place.store(select(value < low, low, select(value > high, high, value)))  # NaN stays


tiles_kernel = Kernel(resize_tiles, PassArguments)

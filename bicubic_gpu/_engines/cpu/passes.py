"""The kernel for grids: two passes over each tile, with the image between them in cache.

Along y, whole rows are added up as vectors. Along x, a block of rows is transposed so that each
row is a lane, which makes a column a vector; the sums are transposed back.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .arguments import Images
from .holes import SUMS, WEIGHT_OF, Marker, resolved
from .jit import Kernel, Real, Word
from .samples import as_stored, lanes_of, load, nearest_level, packed_words, packing_of, unpacked
from .sums import SUM, Accumulators
from .tracing import (
    I32,
    I64,
    DType,
    Pointer,
    Value,
    Variable,
    clamp,
    concatenated,
    constant,
    each,
    index,
    loop,
    maximum,
    minimum,
)
from .transpose import CHUNK, transpose_in, transpose_out


class PassSpec(NamedTuple):
    source: DType
    target: DType
    real: DType
    channels: int  # or 0 for any number
    kind: str  # of sums.py
    x_first: bool
    four_taps: bool  # on each axis, which unrolls the loops
    fills: bool
    may_be_nan: bool
    fits_int32: bool  # every sum does, whatever the samples are
    levels: DType | None  # the type to whose levels each pass is rounded
    sparse: bool  # outputs lie too far apart along x for a transpose to pay
    holes: str | None  # the kind of the source's marker

    @property
    def layers(self) -> int:
        """The sums that each output has, which lie end to end in a row between the passes."""
        return SUMS if self.holes and self.kind == SUM else 1

    @property
    def intermediate(self) -> DType:
        in_bytes = self.real.kind == "i" and self.kind == SUM
        return np.dtype("u1") if in_bytes else self.real


class Table(NamedTuple):
    """One axis's tap table, from the first output that the call computes."""

    starts: Word
    weights: Word
    fill_weights: Word
    taps: Word
    shift: Word


class Scratch(NamedTuple):
    intermediate: Word  # the rows between the passes
    intermediate_row: Word
    columns_in: Word  # a transposed block, before the horizontal pass and after it
    columns_out: Word
    columns_layer: Word


class PassArguments(NamedTuple):
    first_band: Word  # counted through all the images
    end_band: Word
    scratch: Scratch
    source: Images  # from where pixel (0, 0) would be, if the array holds only a window
    source_end: Word  # one past the last pixel of a row that may be read
    target: Images
    fill: Word  # one value a channel, repeated along a row
    width: Word
    height: Word
    channels: Word
    tile_width: Word
    tile_height: Word
    source_marker: Real
    target_marker: Real
    x: Table
    y: Table


class _Rows(NamedTuple):
    first: Pointer
    step: Value
    marker: Marker | None = None  # of an image with holes
    layer_step: Value | None = None  # of sums that have layers

    def layer(self, number: Value | int) -> "_Rows":
        if self.layer_step is None:
            return self
        return _Rows(self.first.past(self.layer_step * number), self.step)

    @property
    def layers(self) -> list["_Rows"]:
        return [self.layer(number) for number in range(1 if self.layer_step is None else SUMS)]

    def terms(self, spec: PassSpec, stored: list[Value]) -> list[Value]:
        """From a value of each layer, what it adds to each sum."""
        return _terms(spec, self.marker, stored[0]) if self.marker else stored

    def results(self, sums: list[Value]) -> list[Value]:
        """From each sum, the value of each layer."""
        if self.marker is None or len(sums) == 1:
            return sums
        return [self.marker.put(resolved(*sums[:4]), sums[4] > 0, self.first.dtype)]

    def at(self, row: Value, sample: Value | int = 0) -> Pointer:
        return self.first.past(row * self.step) + sample


def _terms(spec: PassSpec, marker: Marker, samples: Value) -> list[Value]:
    return marker.terms(samples) if spec.layers > 1 else [marker.term(samples, spec.kind)]


class _Filter:
    """One axis's table, for a run of outputs."""

    def __init__(self, spec: PassSpec, table: Table, first: Value, count: Value) -> None:
        self._spec, self.count, self._shift = spec, count, table.shift.to(I32)
        self.taps: Value | int = 4 if spec.four_taps else table.taps
        self.starts = Pointer.at(table.starts, I64, read_only=True) + first
        self._each = 4 if spec.layers > 1 else 1  # weights of a tap
        before = first * self._each
        self._weights = Pointer.at(table.weights, spec.real, read_only=True) + before * self.taps
        self._fills = Pointer.at(table.fill_weights, spec.real, read_only=True) + before
        low, high = Variable(self.starts[0]), Variable(self.starts[0])
        for output in loop(count):
            low.value = minimum(low.value, self.starts[output])
            high.value = maximum(high.value, self.starts[output])
        self.low, self.end = low.value, high.value + self.taps  # the window that they read

    def sums(
        self,
        output: Value,
        lanes: int,
        count: int,
        terms_at: Callable[[Value], list[list[Value]]],
        fill: Callable[[], list[list[Value]]],
    ) -> list[list[Value]]:
        """The layers of `count` vectors, from terms in the same form."""
        spec, stride = self._spec, self._each
        # Most taps of a wide kernel are past the linear one, and all but one are off the centre.
        skips = [
            spec.may_be_nan,
            False,
            spec.may_be_nan or not spec.four_taps,
            *[not spec.four_taps] * 2,
        ]
        totals = [
            Accumulators(spec.kind, spec.real, lanes, count, one) for one in skips[: spec.layers]
        ]

        def add(weights: Pointer, terms: Callable[[], list[list[Value]]]) -> None:
            if spec.layers == 1:
                totals[0].add(weights[0], lambda: [term for (term,) in terms()])
                return
            for total, which, layer in zip(
                totals, WEIGHT_OF, zip(*terms(), strict=True), strict=True
            ):
                total.add(weights[which], lambda: layer)

        if spec.fills:
            add(self._fills + output * stride, fill)
        first, weights = self.starts[output] - self.low, self._weights + output * self.taps * stride
        for tap in each(self.taps):
            add(weights + tap * stride, lambda: terms_at(first + tap))
        return [[self._ended(total.values[k]) for total in totals] for k in range(count)]

    def _ended(self, total: Value) -> Value:
        spec = self._spec
        if spec.levels is None or spec.kind != SUM:
            return total
        if spec.real.kind == "f":
            return nearest_level(total, spec.levels)
        half = constant(1, I32) << (self._shift - 1)
        return clamp((total + half) >> self._shift, 0, 255)


def _fill_terms(spec: PassSpec, a: PassArguments, fill: Value) -> list[Value]:
    return _terms(spec, Marker(spec.holes, a.source_marker), fill) if spec.holes else [fill]


def _vertical_pass(
    spec: PassSpec, a: PassArguments, y: _Filter, source: _Rows, target: _Rows, samples: Value
) -> None:
    lanes, span, fill = lanes_of(spec.real), maximum(samples, CHUNK), Pointer.at(a.fill, spec.real)
    vectors = min(CHUNK // lanes, 4 if spec.layers == 1 else 2)
    # Masking samples out of their words is cheaper than widening them, but deinterleaves them,
    # so the sums must be interleaved again.
    dtype, stored_as = source.first.dtype, target.first.dtype
    deinterleaves = packing_of(dtype, spec.real) == vectors > 1 and not (spec.fills or spec.holes)
    order = [k % vectors * lanes + k // vectors for k in range(vectors * lanes)]
    for output in loop(y.count):
        for step in loop(span, vectors * lanes):
            at = minimum(step, span - vectors * lanes)  # the last run overlaps the one before
            places = [at + k * lanes for k in range(vectors)]
            if spec.x_first:  # a tile's rows are too short for a processor to fetch ahead
                for line in range(0, vectors * lanes * target.first.dtype.itemsize, 64):
                    target.at(output + 1, at).past(line).prefetch()

            def terms_at(row: Value) -> list[list[Value]]:
                if not spec.x_first:  # more rows of the image at once than a processor follows
                    source.at(row, at).past(256).prefetch()
                if deinterleaves:
                    words = source.at(row, at).viewed(I32).load(lanes)
                    return [[part] for part in unpacked(words, dtype, spec.real)]
                rows = [layer.at(row) for layer in source.layers]
                stored = [[load(one + x, lanes, spec.real) for one in rows] for x in places]
                return [source.terms(spec, values) for values in stored]

            def fill_terms() -> list[list[Value]]:
                return [_fill_terms(spec, a, load(fill + x, lanes, spec.real)) for x in places]

            results = map(target.results, y.sums(output, lanes, vectors, terms_at, fill_terms))
            for layer, run in zip(target.layers, zip(*results, strict=True), strict=True):
                if deinterleaves and stored_as == dtype:
                    layer.at(output, at).viewed(I32).store(packed_words(list(run), dtype))
                else:
                    sums = concatenated(run).shuffled(order) if deinterleaves else concatenated(run)
                    layer.at(output, at).store(as_stored(sums, stored_as, spec.fits_int32))


def _horizontal_pass(
    spec: PassSpec, a: PassArguments, x: _Filter, source: _Rows, target: _Rows, rows: Value
) -> None:
    channels = spec.channels or a.channels
    fill, together = Pointer.at(a.fill, spec.real), spec.channels or 1

    sources, targets = source.layers, target.layers

    def each_pixel(
        lanes: int, read: Callable[[int, Value], Value], write: Callable[[int, Value, Value], None]
    ) -> None:
        for output in loop(x.count):
            for channel in each(1) if spec.channels else loop(a.channels):

                def terms_at(column: Value) -> list[list[Value]]:
                    places = [column * channels + channel + k for k in range(together)]
                    stored = [[read(n, at) for n in range(len(sources))] for at in places]
                    return [source.terms(spec, values) for values in stored]

                def fill_terms() -> list[list[Value]]:
                    fills = [fill[channel + k].broadcast(lanes) for k in range(together)]
                    return [_fill_terms(spec, a, one) for one in fills]

                for k, sums in enumerate(x.sums(output, lanes, together, terms_at, fill_terms)):
                    for n, result in enumerate(target.results(sums)):
                        write(n, output * channels + channel + k, result)

    if spec.sparse:
        for row in loop(rows):
            each_pixel(
                1,
                lambda n, at: load(sources[n].at(row, at), 1, spec.real),
                lambda n, at, one: targets[n].at(row, at).store(as_stored(one, target.first.dtype)),
            )
        return
    lanes = lanes_of(spec.real)

    def columns(address: Value, layer: Value | int) -> Pointer:
        return Pointer.at(address + layer * a.scratch.columns_layer, spec.real)

    for top in loop(rows, lanes):
        # Spare lanes repeat the last row.
        block = [minimum(top + k, rows - 1) for k in range(lanes)]
        for n in each(1) if len(sources) == 1 else loop(SUMS):
            pieces = [source.layer(n).at(row) for row in block]
            transpose_in(pieces, (x.end - x.low) * channels, columns(a.scratch.columns_in, n))
        each_pixel(
            lanes,
            lambda n, at: (columns(a.scratch.columns_in, n) + at * lanes).load(lanes),
            lambda n, at, result: (columns(a.scratch.columns_out, n) + at * lanes).store(result),
        )
        for n in each(1) if len(targets) == 1 else loop(SUMS):
            pieces = [target.layer(n).at(row) for row in block]
            transpose_out(columns(a.scratch.columns_out, n), x.count * channels, pieces)


def two_passes(spec: PassSpec, a: PassArguments) -> None:
    channels = index(spec.channels or a.channels)
    least_width = (channels + (CHUNK - 1)) // channels
    intermediate = _Rows(
        Pointer.at(a.scratch.intermediate, spec.intermediate), a.scratch.intermediate_row
    )
    if spec.layers > 1:
        intermediate = intermediate._replace(layer_step=a.scratch.intermediate_row // SUMS)
    bands = (a.height + a.tile_height - 1) // a.tile_height
    for band in loop(a.end_band, start=a.first_band):
        image, top = band // bands, band % bands * a.tile_height
        y = _Filter(spec, a.y, top, minimum(a.tile_height, a.height - top))
        for tile in loop((a.width + a.tile_width - 1) // a.tile_width):
            left = minimum(tile * a.tile_width, a.width - a.tile_width)
            x = _Filter(spec, a.x, left, a.tile_width)
            x.low = minimum(x.low, a.source_end - least_width)  # so that a whole run may be read
            source = _Rows(
                Pointer.at(a.source.address + image * a.source.image, spec.source), a.source.row
            )
            target = _Rows(
                Pointer.at(a.target.address + image * a.target.image, spec.target), a.target.row
            )
            source = source._replace(first=source.at(y.low, x.low * channels))
            target = target._replace(first=target.at(top, left * channels))
            if spec.holes:
                source = source._replace(marker=Marker(spec.holes, a.source_marker))
                target = target._replace(marker=Marker(spec.holes, a.target_marker))
            if spec.x_first:
                _horizontal_pass(spec, a, x, source, intermediate, y.end - y.low)
                _vertical_pass(spec, a, y, intermediate, target, x.count * channels)
            else:
                _vertical_pass(spec, a, y, source, intermediate, (x.end - x.low) * channels)
                _horizontal_pass(spec, a, x, intermediate, target, y.count)


two_passes_kernel = Kernel(two_passes, PassArguments)

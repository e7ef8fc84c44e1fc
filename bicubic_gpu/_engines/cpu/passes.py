"""The two traced passes over a tile, in floats or 32-bit integers.

Along y, whole rows are added up as vectors. Along x, a block of rows is transposed so that each
row is a lane, which makes a column a vector; the sums are transposed back.
"""

from collections.abc import Callable
from typing import NamedTuple

from .holes import SUMS, WEIGHT_OF, Marker, resolved
from .pass_arguments import PassArguments, PassSpec, Table
from .samples import as_stored, lanes_of, load, nearest_level, packed_words, packing_of, unpacked
from .sums import SUM, Accumulators
from .tracing import (
    I32,
    I64,
    Pointer,
    Value,
    Variable,
    clamp,
    concatenated,
    constant,
    each,
    loop,
    maximum,
    minimum,
    select,
)
from .transfer import alpha_lanes, divided_by_alpha
from .transpose import CHUNK, store_interleaved, transpose_in, transpose_out

_CACHE_LINE = 64


class Rows(NamedTuple):
    first: Pointer
    step: Value
    marker: Marker | None = None  # of an image with holes
    layer_step: Value | None = None  # of sums that have layers
    is_image: bool = False  # rather than scratch memory, which is in cache
    is_deinterleaved: bool = False  # in whole chunks, each with a vector for each of four channels

    def layer(self, number: Value | int) -> "Rows":
        if self.layer_step is None:
            return self
        return Rows(self.first.past(self.layer_step * number), self.step)

    @property
    def layers(self) -> list["Rows"]:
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

    def block(self, top: Value, lanes: int, rows: Value) -> list[Pointer]:
        """Spare lanes repeat the last row. Without the table, LLVM finds each row at every use."""
        offsets = Pointer.on_stack(I64, lanes)
        for lane in loop(lanes):
            offsets[lane] = minimum(top + lane, rows - 1) * self.step
        return [self.first.past(offsets[lane]) for lane in range(lanes)]

    def prefetcher(
        self, top: Value, rows: int, samples: Value, turns: Value
    ) -> Callable[[Value], None]:
        """Asks for the next block of an image's rows, a few cache lines in each turn of a loop."""
        if not self.is_image:
            return lambda _: None
        lines = (samples * self.first.dtype.itemsize // _CACHE_LINE + 2) * rows
        share = (lines + turns - 1) // turns

        def prefetch(turn: Value) -> None:
            for line in loop((turn + 1) * share, start=turn * share):
                column = line >> (rows.bit_length() - 1)
                self.at(top + (line & (rows - 1))).past(column * _CACHE_LINE).prefetch()

        return prefetch


def _terms(spec: PassSpec, marker: Marker, samples: Value) -> list[Value]:
    return marker.terms(samples) if spec.layers > 1 else [marker.term(samples, spec.kind)]


class Filter:
    """One axis's table, for a run of outputs."""

    def __init__(self, spec: PassSpec, table: Table, first: Value, count: Value) -> None:
        self._spec, self.count, self._shift = spec, count, table.shift.to(I32)
        self.table, self.first = table, first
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

    def window_samples(self, a: PassArguments) -> Value:
        """Along x: how many samples of a row the window takes in memory."""
        return (self.end - self.low) * (self._spec.order.samples or a.channels)

    def place(self, a: PassArguments, column: Value, channel: Value) -> Value:
        """Along x: which of those is this channel of this column."""
        samples, channels, mirrored = self._spec.order
        if channels and channels[0] > 0:
            channel = channels[0] - channel
        if mirrored:
            column = self.end - self.low - 1 - column
        return column * (samples or a.channels) + channel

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


def _encodes(spec: PassSpec, target: Rows) -> bool:
    """Fixed-point colours are encoded once they are stored."""
    return spec.colors is not None and spec.real.kind == "f" and target.is_image


def encoded_pixels(spec: PassSpec, run: list[Value]) -> list[Value]:
    """Vectors of whole pixels."""
    colors = spec.colors
    assert colors is not None
    if not colors.alpha:
        return [colors.stored(pixels, None) for pixels in run]
    alphas = [alpha_lanes(pixels, spec.channels, spec.channels - 1) for pixels in run]
    if spec.real.kind == "f" and spec.target.kind != "f" and len(run) == spec.channels:
        opaque = colors._replace(alpha=False)
        results = [opaque.stored(one, None) for one in divided_by_alpha(run, spec.target)]
    else:
        results = [
            colors.stored(pixels, alpha) for pixels, (alpha, _) in zip(run, alphas, strict=True)
        ]
    return [select(alphas[0][1], *choices) for choices in zip(run, results, strict=True)]


def _encoded_channels(spec: PassSpec, channels: list[Value]) -> list[Value]:
    assert spec.colors is not None
    if not spec.colors.alpha:
        return [spec.colors.stored(color, None) for color in channels]
    *colors, alpha = channels
    return [*(spec.colors.stored(color, alpha) for color in colors), alpha]


def vertical_pass(
    spec: PassSpec, a: PassArguments, y: Filter, source: Rows, target: Rows, samples: Value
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
            places = [(step if source.is_deinterleaved else at) + k * lanes for k in range(vectors)]
            if spec.x_first:  # a tile's rows are too short for a processor to fetch ahead
                for line in range(0, vectors * lanes * target.first.dtype.itemsize, 64):
                    target.at(output + 1, at).past(line).prefetch()

            def terms_at(row: Value) -> list[list[Value]]:
                if source.is_image:  # more rows of the image at once than a processor follows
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
                if source.is_deinterleaved:
                    store_interleaved(run, layer.at(output, at))
                elif deinterleaves and stored_as == dtype:
                    layer.at(output, at).viewed(I32).store(packed_words(list(run), dtype))
                else:
                    if _encodes(spec, target):
                        run = tuple(encoded_pixels(spec, list(run)))
                    sums = concatenated(run).shuffled(order) if deinterleaves else concatenated(run)
                    layer.at(output, at).store(as_stored(sums, stored_as, spec.fits_int32))


def horizontal_pass(
    spec: PassSpec, a: PassArguments, x: Filter, source: Rows, target: Rows, rows: Value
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
                    places = [x.place(a, column, channel + k) for k in range(together)]
                    stored = [[read(n, at) for n in range(len(sources))] for at in places]
                    return [source.terms(spec, values) for values in stored]

                def fill_terms() -> list[list[Value]]:
                    fills = [fill[channel + k].broadcast(lanes) for k in range(together)]
                    return [_fill_terms(spec, a, one) for one in fills]

                pixel = x.sums(output, lanes, together, terms_at, fill_terms)
                if _encodes(spec, target):
                    pixel = [[one] for one in _encoded_channels(spec, [one for (one,) in pixel])]
                for k, sums in enumerate(pixel):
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
        for n in each(1) if len(sources) == 1 else loop(SUMS):
            pieces = source.layer(n).block(top, lanes, rows)
            transpose_in(pieces, x.window_samples(a), columns(a.scratch.columns_in, n))
        each_pixel(
            lanes,
            lambda n, at: (columns(a.scratch.columns_in, n) + at * lanes).load(lanes),
            lambda n, at, result: (columns(a.scratch.columns_out, n) + at * lanes).store(result),
        )
        for n in each(1) if len(targets) == 1 else loop(SUMS):
            pieces = target.layer(n).block(top, lanes, rows)
            transpose_out(columns(a.scratch.columns_out, n), x.count * channels, pieces)

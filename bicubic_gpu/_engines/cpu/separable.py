"""Running the two passes on arrays: which kernel, its tiles, and the threads."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..._arrays.memory import release_mapped_pages
from ..._process.threads import in_parallel, usable_cores
from ..._sampling.checks import Array
from ..._sampling.images import most_float32_taps
from .arguments import Images, address_of, scratch
from .filters import MOST_PAIRED_GAIN, AxisFilter, built
from .holes import marker_kind
from .memory_order import least_width
from .pass_arguments import PassArguments, PassSpec, PixelOrder, Scratch, TableSource
from .sums import SUM
from .tiles import tiles_kernel
from .tracing import F64, U8, DType
from .transfer import Colors
from .transpose import CHUNK

# A tile's transposed columns stay within a core's L1 cache, and its other rows within L2.
_TILE_SAMPLES, _INTERMEDIATE_BYTES = 1024, 200_000
_SPARSE_SPACING = 48
_INT32_GAIN = 2**8  # times a 16-bit sample or an encoded byte, this is within int32
# A share of the work, in multiply-adds: the least that pays for waking a thread, and the most,
# on average, between two looks at Ctrl-C and at a memmap's pages.
_LEAST_SHARE, _MOST_SHARE = 2**22, 2**27
_BUILT, _NO_IMAGES = TableSource(), Images(0, 0, 0, 0)


class Passes(NamedTuple):
    x: AxisFilter
    y: AxisFilter
    x_first: bool
    real: DType
    fill: Array  # one value a channel
    may_be_nan: bool
    levels: DType | None = None
    kind: str = SUM
    markers: tuple[float | None, ...] = (None, None)  # of holes in the source, and in the target
    colors: Colors | None = None
    overshoot: str = "keep"

    def spec(self, source: DType, target: DType, order: PixelOrder) -> PassSpec:
        x, y, holes = self.x, self.y, marker_kind(self.markers[0])
        most_taps = max(x.taps, y.taps)
        is_short = most_taps <= most_float32_taps(target)
        real = self.real if is_short or self.real.kind == "i" else F64
        fills, sparse = (
            x.blends_fill or y.blends_fill,
            max(x.largest_step, x.taps / 4) > _SPARSE_SPACING,
        )
        paired = ""
        if source == target == U8 and self.kind == SUM and is_short and not (fills or holes):
            if real.kind == "i":
                paired = "" if sparse else "xy"
            elif not (self.x_first or self.colors or self.levels) and y.gain <= MOST_PAIRED_GAIN:
                paired = "y"
        most_bytes = 1 if self.colors else 2
        is_bounded = source.kind != "f" and source.itemsize <= most_bytes and not (holes or fills)
        return PassSpec(
            source,
            target,
            real,
            order,
            self.kind,
            self.x_first,
            x.taps == y.taps == 4,
            fills,
            self.may_be_nan,
            is_bounded and x.gain * y.gain < _INT32_GAIN,
            self.levels,
            sparse,
            holes,
            paired,
            self.colors,
            self.overshoot,
        )


class ReadyPasses:
    """Passes with their tables, for arrays of one type and order."""

    def __init__(self, passes: Passes, spec: PassSpec) -> None:
        self.passes, self.spec = passes, spec
        self._x, self._y = (
            built(passes.x, spec, "x" in spec.paired),
            built(passes.y, spec, "y" in spec.paired),
        )
        self._table_sources = self._x.table_source, self._y.table_source
        self._last_split: _Split | None = None

    @property
    def weight_count(self) -> int:
        return self.passes.x.length * self.passes.x.taps + self.passes.y.length * self.passes.y.taps

    def build(self) -> "ReadyPasses":
        """Threads may share it after this, or after its first run."""
        if self._table_sources[0] is not _BUILT:
            self._call(
                range(0), Scratch(), _NO_IMAGES, 0, _NO_IMAGES, (1, 1, 1, 1), (1, 1), 0, 0, 0
            )
        return self

    def run(
        self,
        source: Array,
        target: Array,
        corner: tuple[int, int] = (0, 0),
        top: int = 0,
        limits: Array | None = None,
        alone: bool = False,
    ) -> None:
        """Output rows from `top` on, from the window of the source that starts at `corner`.

        The source must have the spec's order or be `padded`, and the target be `simd_ready` or
        `padded`. `alone` keeps the work to the calling thread.
        """
        spec, shape, channels = self.spec, target.shape, target.shape[3]
        if (split := self._last_split) is None or split[:2] != (shape, alone):
            split = self._last_split = self._split(shape, alone)
        _, _, tile, shares, fill = split

        image, row, pixel, sample = source.strides
        pixel = pixel if spec.order.mirrored else (spec.order.samples or channels) * source.itemsize
        lowest = address_of(source) + min((channels - 1) * sample, 0)
        sources = Images(lowest - corner[0] * pixel - corner[1] * row, image, row, pixel)
        source_end = corner[0] + max(source.shape[2], least_width(channels))
        rest = (
            top,
            0 if fill is None else address_of(fill),
            0 if limits is None else address_of(limits),
        )

        def run_share(share: int) -> None:
            _memory, address = scratch(tile.nbytes)
            self._call(
                shares[share],
                tile.scratch(spec, address),
                sources,
                source_end,
                Images.of(target),
                shape,
                tile[:2],
                *rest,
            )
            release_mapped_pages(source)
            release_mapped_pages(target)

        if len(shares) > 1:
            self.build()
        in_parallel(run_share, len(shares))

    def _split(self, shape: tuple[int, ...], alone: bool) -> "_Split":
        spec, x, y = self.spec, self.passes.x, self.passes.y
        count, height, width, channels = shape
        between = y.spacing * width if spec.x_first else x.spacing * width
        work = (between + width) * height * max(x.taps, y.taps) * channels * count * spec.layers
        shares = 1 if alone else max(min(int(work / _LEAST_SHARE), 8), int(work / _MOST_SHARE), 1)
        tile = Tile.fitting(spec, x, y, shape, -(-shares // count))
        bands = count * -(-height // tile.height)
        fill = (
            np.resize(self.passes.fill.astype(spec.real), tile.samples + CHUNK)
            if spec.fills
            else None
        )
        return _Split(shape, alone, tile, _shares_of(bands, shares), fill)

    def _call(
        self,
        bands: range,
        memory: Scratch,
        source: Images,
        source_end: int,
        target: Images,
        shape: tuple[int, ...],
        tile_size: tuple[int, int],
        top: int,
        fill: int,
        limits: int,
    ) -> None:
        arguments = PassArguments(
            first_band=bands.start,
            end_band=bands.stop,
            scratch=memory,
            source=source,
            source_end=source_end,
            target=target,
            fill=fill,
            limits=limits,
            width=shape[2],
            height=shape[1],
            channels=shape[3],
            tile_width=tile_size[0],
            tile_height=tile_size[1],
            source_marker=self.passes.markers[0] or 0,
            target_marker=self.passes.markers[1] or 0,
            first_column=self._x.first,
            first_row=self._y.first + top,
            x=self._x.table,
            y=self._y.table,
            x_source=self._table_sources[0],
            y_source=self._table_sources[1],
        )
        tiles_kernel(self.spec, arguments)
        self._table_sources = _BUILT, _BUILT


class _Split(NamedTuple):
    """How the work on a target of this shape is cut up."""

    shape: tuple[int, ...]
    alone: bool
    tile: "Tile"
    shares: list[range]  # of the bands
    fill: Array | None  # along a tile's row


def _shares_of(bands: int, count: int) -> list[range]:
    """Where each core will take several, they get smaller, so that all cores end together."""
    if count == 1:
        return [range(bands)]
    power = 2 if count >= 4 * usable_cores() else 1
    ends = {bands - bands * left**power // count**power for left in range(count + 1)}
    return list(itertools.starmap(range, itertools.pairwise(sorted(ends))))


def _row_bytes(samples: int, dtype: DType) -> int:
    """An odd number of cache lines, so that the rows do not crowd the same few sets."""
    return (-(-samples * dtype.itemsize // 64) | 1) * 64


class Tile(NamedTuple):
    width: int
    height: int
    samples: int  # the most in one of its rows, before the passes or after
    intermediate_row: int  # in bytes, like the rest
    intermediate_bytes: int
    columns_bytes: int
    decoded_row: int
    decoded_bytes: int

    @classmethod
    def fitting(
        cls, spec: PassSpec, x: AxisFilter, y: AxisFilter, shape: tuple[int, ...], least_bands: int
    ) -> "Tile":
        (_, height, width, channels), block = shape, spec.block_rows
        least, pixel = least_width(channels), spec.order.samples or channels
        wanted = _TILE_SAMPLES * (1 if spec.x_first else 2) / min(spec.layers, 3)
        wanted = max(wanted / pixel / max(x.spacing, 1), least)
        across = -(-width // max(int(width / wanted + 0.3), 1))
        across = max(across, min(least, width))
        # Moving a window back from a row's end widens it to `least` at the most.
        read = max(x.window(across), least) * pixel
        samples = max(read, across * channels)
        kept = max(across, least) * channels if spec.x_first else read
        intermediate_row = _row_bytes(kept, spec.intermediate) * spec.layers
        decoded_row = (
            _row_bytes(read if spec.x_first else spec.strip_samples, spec.intermediate)
            if spec.colors
            else 0
        )
        rows = min(max(_INTERMEDIATE_BYTES // (intermediate_row + decoded_row), 1), 512)
        if spec.x_first:
            rows = math.ceil(max(rows, (6 if "x" in spec.paired else 3) * y.taps) / block) * block
            rows = min(max(int((rows - y.taps) / max(y.spacing, 1e-3)), 1), 512)
        elif not spec.sparse:
            rows = max(block, 16) if spec.colors else block
        rows = min(rows, -(-height // least_bands) if spec.x_first else height)
        intermediate_bytes = intermediate_row * (y.window(rows) if spec.x_first else rows)
        columns_bytes = 0 if spec.sparse else samples * CHUNK * spec.layers
        return cls(
            across,
            rows,
            samples,
            intermediate_row,
            intermediate_bytes,
            columns_bytes,
            decoded_row,
            decoded_row * y.window(rows),
        )

    @property
    def nbytes(self) -> int:
        return self.intermediate_bytes + 2 * self.columns_bytes + self.decoded_bytes

    def scratch(self, spec: PassSpec, address: int) -> Scratch:
        columns = address + self.intermediate_bytes
        return Scratch(
            intermediate=address,
            intermediate_row=self.intermediate_row,
            columns_in=columns,
            columns_out=columns + self.columns_bytes,
            columns_layer=self.columns_bytes // spec.layers,
            decoded=columns + 2 * self.columns_bytes,
            decoded_row=self.decoded_row,
        )

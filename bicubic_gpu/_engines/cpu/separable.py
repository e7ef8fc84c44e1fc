"""Running the two passes on arrays: their tables, their tiles, and the threads."""

import math
from typing import NamedTuple

import numpy as np

from ..._arrays.memory import release_mapped_pages
from ..._process.threads import in_parallel
from ..._sampling.cache import Cache
from ..._sampling.checks import Array
from ..._sampling.taps import Taps
from .arguments import Images, address_of, scratch
from .holes import marker_kind
from .passes import PassArguments, PassSpec, Scratch, Table, two_passes_kernel
from .samples import lanes_of
from .sums import BOUNDS, SUM
from .tracing import F64, DType
from .transpose import CHUNK

# A tile's rows between the passes, and its transposed columns, stay within a core's L2 cache.
_TILE_SAMPLES, _INTERMEDIATE_BYTES = 1024, 200_000
_SPARSE_SPACING = 48
_INT32_GAIN = 2**14  # times a 16-bit sample, this is half of the largest int32
# A share of the work, in multiply-adds: the least that pays for waking a thread, and the most
# between two looks at Ctrl-C and at a memmap's pages.
_LEAST_SHARE, _MOST_SHARE = 2**22, 2**27


class Filter(NamedTuple):
    """A tap table as the kernel reads it."""

    arrays: tuple[Array, Array, Array]  # starts, weights, and the weights of `fill`
    addresses: tuple[int, ...]
    taps: int
    shift: int
    span: range  # all that it reads
    largest_step: int  # from one start to the next
    nbytes: int
    gain: float  # no sum is more than this many times its largest sample

    @property
    def spacing(self) -> float:
        return (len(self.span) - self.taps + 1) / max(len(self.arrays[0]) - 1, 1)

    def window(self, outputs: int) -> int:
        """The most that so many neighbouring outputs read."""
        return min((outputs - 1) * self.largest_step + self.taps, len(self.span))

    def table(self, first: int) -> Table:
        starts, weights, fills = self.addresses
        size = self.arrays[2].nbytes // len(self.arrays[2])  # of a tap's weights
        return Table(
            starts=starts + 8 * first,
            weights=weights + first * self.taps * size,
            fill_weights=fills + first * size,
            taps=self.taps,
            shift=self.shift,
        )


_filters: Cache[Filter] = Cache(2**24)


def _filter(taps: Taps, real: DType, kind: str) -> Filter:
    def make() -> Filter:
        weights = taps.weights, taps.fill_weight
        if kind in BOUNDS:
            weights = taps.near, taps.fill_near
        elif kind == SUM and taps.for_holes:
            tables = [(one.weights, one.fill_weight) for one in (taps, *taps.for_holes)]
            weights = np.stack([t[0] for t in tables], -1), np.stack([t[1] for t in tables], -1)
        starts = np.ascontiguousarray(taps.start, np.int64)
        arrays = (
            starts,
            np.array(weights[0], real, order="C"),
            np.array(weights[1], real, order="C"),
        )
        step = int(np.abs(starts[1:] - starts[:-1]).max(initial=0))
        gain = taps.count * float(np.abs(arrays[1]).max(initial=0)) / 2**taps.shift
        sizes = taps.count, taps.shift, taps.window(range(taps.length)), step, 2 * taps.nbytes
        return Filter(arrays, tuple(map(address_of, arrays)), *sizes, gain)

    return _filters.get((taps, real, kind), make)


class Passes(NamedTuple):
    x: Taps
    y: Taps
    x_first: bool
    real: DType
    fill: Array  # one value a channel
    may_be_nan: bool
    levels: DType | None = None
    kind: str = SUM
    markers: tuple[float | None, ...] = (None, None)  # of holes in the source, and in the target

    def ready(self, source: DType, target: Array, alone: bool = False) -> "ReadyPasses":
        """For arrays (N, H, W, C) like `target`. `alone` keeps it to the calling thread."""
        count, height, width, channels = target.shape
        # A float32 sum of more than 64 terms can drift past 2e-6, which only bytes can afford.
        most_taps = 512 if target.itemsize == 1 else 64
        drifts = self.real.kind == "f" and max(self.x.count, self.y.count) > most_taps
        real = F64 if drifts else self.real
        x, y = _filter(self.x, real, self.kind), _filter(self.y, real, self.kind)
        fills = self.x.blends_fill or self.y.blends_fill
        small_integers = source.kind != "f" and source.itemsize <= 2 and self.markers[0] is None
        spec = PassSpec(
            source,
            target.dtype,
            real,
            channels if channels <= 4 else 0,
            self.kind,
            self.x_first,
            x.taps == y.taps == 4,
            fills,
            self.may_be_nan,
            small_integers and not fills and x.gain * y.gain < _INT32_GAIN,
            self.levels,
            max(x.largest_step, x.taps / 4) > _SPARSE_SPACING,
            marker_kind(self.markers[0]),
        )
        between = height * len(x.span), height * y.spacing * width
        work = (between[self.x_first] + height * width) * max(x.taps, y.taps) * channels * count
        work *= spec.layers
        shares = 1 if alone else max(min(int(work / _LEAST_SHARE), 8), int(work / _MOST_SHARE), 1)
        tile = _Tile.fitting(spec, x, y, target.shape, -(-shares // count))
        bands = count * -(-height // tile.height)
        fill = np.resize(self.fill.astype(real), tile.samples + CHUNK) if spec.fills else None
        return ReadyPasses(spec, x, y, tile, fill, self.markers, bands, min(shares, bands))


class ReadyPasses(NamedTuple):
    spec: PassSpec
    x: Filter
    y: Filter
    tile: "_Tile"
    fill: Array | None
    markers: tuple[float | None, ...]
    bands: int
    shares: int

    @property
    def nbytes(self) -> int:
        return self.x.nbytes + self.y.nbytes

    def run(self, source: Array, corner: tuple[int, int], target: Array, top: int = 0) -> None:
        """Output rows from `top` on, from the window of the source that starts at `corner`.

        Both arrays must be `simd_ready` or `padded`.
        """
        spec, x, y, tile, fill, markers, bands, shares = self
        _, height, width, channels = target.shape
        before_corner = corner[0] * channels * source.itemsize + corner[1] * source.strides[1]
        whole = Images.of(source)._replace(address=address_of(source) - before_corner)

        def run_share(share: int) -> None:
            _memory, address = scratch(tile.intermediate_bytes + 2 * tile.columns_bytes)
            arguments = PassArguments(
                first_band=bands * share // shares,
                end_band=bands * (share + 1) // shares,
                scratch=Scratch(
                    intermediate=address,
                    intermediate_row=tile.intermediate_row,
                    columns_in=address + tile.intermediate_bytes,
                    columns_out=address + tile.intermediate_bytes + tile.columns_bytes,
                    columns_layer=tile.columns_bytes // spec.layers,
                ),
                source=whole,
                source_end=corner[0] + max(source.shape[2], least_width(channels)),
                target=Images.of(target),
                fill=0 if fill is None else address_of(fill),
                width=width,
                height=height,
                channels=channels,
                tile_width=tile.width,
                tile_height=tile.height,
                source_marker=markers[0] or 0,
                target_marker=markers[1] or 0,
                x=x.table(0),
                y=y.table(top),
            )
            two_passes_kernel(spec, arguments)
            release_mapped_pages(source)
            release_mapped_pages(target)

        in_parallel(run_share, shares)


class _Tile(NamedTuple):
    width: int
    height: int
    samples: int  # the most in one of its rows, before the passes or after
    intermediate_row: int  # in bytes, like the rest
    intermediate_bytes: int
    columns_bytes: int

    @classmethod
    def fitting(
        cls, spec: PassSpec, x: Filter, y: Filter, shape: tuple[int, ...], least_bands: int
    ) -> "_Tile":
        (_, height, width, channels), lanes = shape, lanes_of(spec.real)
        least = least_width(channels)
        wanted = max(_TILE_SAMPLES * (2 - spec.x_first) / channels / max(x.spacing, 1), least)
        wanted = max(wanted / min(spec.layers, 3), least)
        across = -(-width // max(int(width / wanted + 0.3), 1))
        across = max(across, min(least, width))
        # Moving a window back from a row's end widens it to `least` at the most.
        samples = max(across, x.window(across), least) * channels
        kept = max(across, least) * channels if spec.x_first else samples
        # An odd number of cache lines, so that the rows do not crowd the same few sets.
        intermediate_row = (-(-kept * spec.intermediate.itemsize // 64) | 1) * 64 * spec.layers
        rows = min(max(_INTERMEDIATE_BYTES // intermediate_row, 1), 512)
        if spec.x_first:
            rows = math.ceil(max(rows, 3 * y.taps) / lanes) * lanes
            rows = min(max(int((rows - y.taps) / max(y.spacing, 1e-3)), 1), 512)
        elif not spec.sparse:
            rows = lanes
        rows = min(rows, -(-height // least_bands) if spec.x_first else height)
        intermediate_bytes = intermediate_row * (y.window(rows) if spec.x_first else rows)
        columns_bytes = 0 if spec.sparse else samples * lanes * spec.real.itemsize * spec.layers
        return cls(across, rows, samples, intermediate_row, intermediate_bytes, columns_bytes)


def least_width(channels: int) -> int:
    return -(-CHUNK // channels)


def is_packed(images: Array) -> bool:
    """Whether each row is native samples end to end."""
    (_, _, width, channels), (*_, pixel, sample) = images.shape, images.strides
    in_order = sample == images.itemsize or channels == 1
    return (
        images.dtype.isnative and in_order and (pixel == channels * images.itemsize or width == 1)
    )


def simd_ready(images: Array) -> bool:
    """Whether the passes can use an array where it lies. `padded` makes one that they can."""
    return is_packed(images) and images.shape[2] >= least_width(images.shape[3])


def padded(shape: tuple[int, ...], dtype: DType) -> Array:
    """A packed array whose rows have room for a whole chunk, however narrow it is."""
    count, height, width, channels = shape
    if width >= least_width(channels):
        return np.empty(shape, dtype)
    return np.zeros((count, height, least_width(channels), channels), dtype)[:, :, :width]

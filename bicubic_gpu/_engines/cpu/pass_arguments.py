"""What the kernel for grids is compiled for, and what it is called with."""

from typing import NamedTuple

from .arguments import Images
from .holes import SUMS
from .jit import VECTOR_BYTES, Real, Word
from .samples import lanes_of
from .sums import SUM
from .tracing import F32, U8, DType
from .transfer import Colors

NATIVE_BYTES = min(VECTOR_BYTES, 32)  # of a transposed column of stored samples


class PixelOrder(NamedTuple):
    """How the pixels of a source's row lie in memory."""

    samples: int  # from one pixel to the next, or 0 for any number of channels in order
    channels: tuple[int, ...]  # where each is within a pixel
    mirrored: bool = False  # the row runs from right to left


class PassSpec(NamedTuple):
    source: DType
    target: DType
    real: DType
    order: PixelOrder
    kind: str  # of sums.py
    x_first: bool
    four_taps: bool  # on each axis, which unrolls the loops
    fills: bool
    may_be_nan: bool
    fits_int32: bool  # every sum does, whatever the samples are
    levels: DType | None  # the type to whose levels each pass is rounded
    sparse: bool  # outputs lie too far apart along x for a transpose to pay
    holes: str | None  # the kind of the source's marker
    paired: str  # the axes whose taps are summed two at a time, from bytes
    colors: Colors | None  # to decode before the passes, and encode after them
    overshoot: str  # "keep", "clip" or "antiring"

    @property
    def channels(self) -> int:
        """Or 0 for any number."""
        return len(self.order.channels)

    @property
    def layers(self) -> int:
        """The sums that each output has, which lie end to end in a row between the passes."""
        return SUMS if self.holes and self.kind == SUM else 1

    @property
    def intermediate(self) -> DType:
        return U8 if self.real.kind == "i" and self.kind == SUM else self.real

    @property
    def deinterleaves_alpha(self) -> bool:
        """Whether RGBA bytes are decoded by channel. Only the vertical pass can read that."""
        is_rgba = self.colors == Colors(U8, alpha=True, linear_light=False) and self.channels == 4
        return is_rgba and self.real == F32 and not (self.x_first or self.fills)

    @property
    def strip_samples(self) -> int:
        """How many of a row are decoded at once, if the vertical pass is first: whole pixels."""
        return VECTOR_BYTES * (3 if self.order.samples == 3 else 2)

    @property
    def block_rows(self) -> int:
        """How many rows the horizontal passes transpose at once, at the most."""
        is_native = "x" in self.paired or self.overshoot == "antiring"
        return max(lanes_of(self.real), NATIVE_BYTES // self.source.itemsize * is_native)


class Table(NamedTuple):
    """One axis's tap table, as the passes read it."""

    starts: Word
    weights: Word  # reals, or rows of pairs as `tables.py` lays them out
    near: Word  # a byte a tap, for `antiring`
    fill_weights: Word
    taps: Word
    shift: Word


class TableSource(NamedTuple):
    """What a table is built from. With no outputs, it has been built."""

    outputs: Word = 0
    exact: Word = 0  # its weights as doubles: given, or room for the formula's
    # The rest are the formula's, as `Axis` and `Rounding` have them. A reach of 0 means none.
    reach: Real = 0.0
    stretch: Real = 0.0
    origin: Real = 0.0
    step: Real = 0.0
    denominator: Real = 0.0
    whole_origin: Real = 0.0
    first: Word = 0
    places: Word = 0  # of the outputs, as doubles, if a library rounds them in its own way
    source_length: Word = 0
    renormalizes: Word = 0
    kernel: Word = 0  # its 4x4 matrix
    weight_limit: Real = 0.0


class Scratch(NamedTuple):
    intermediate: Word = 0  # the rows between the passes
    intermediate_row: Word = 0
    columns_in: Word = 0  # a transposed block, before the horizontal pass and after it
    columns_out: Word = 0
    columns_layer: Word = 0
    decoded: Word = 0  # a tile's window of the source, with `colors`
    decoded_row: Word = 0


class PassArguments(NamedTuple):
    first_band: Word  # counted through all the images
    end_band: Word
    source_end: Word  # one past the last pixel of a row that may be read
    fill: Word  # one value a channel, repeated along a row
    limits: Word  # for `clip`, in each image: the colours' low and high, and alpha's
    width: Word
    height: Word
    channels: Word
    tile_width: Word
    tile_height: Word
    source_marker: Real
    target_marker: Real
    first_column: Word  # the rows of the two tables that give the target's corner
    first_row: Word
    scratch: Scratch
    source: Images  # from the lowest sample of where pixel (0, 0) would be
    target: Images
    x: Table
    y: Table
    x_source: TableSource
    y_source: TableSource

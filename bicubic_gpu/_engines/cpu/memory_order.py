"""Which arrays (N, H, W, C) the kernel for grids can use where they lie."""

import numpy as np

from ..._sampling.checks import Array
from .arguments import address_of
from .pass_arguments import PixelOrder
from .tracing import DType
from .transpose import CHUNK

_IN_ORDER = [PixelOrder(count, tuple(range(count))) for count in range(5)]


def least_width(channels: int) -> int:
    return -(-CHUNK // channels)


def in_order(channels: int) -> PixelOrder:
    return _IN_ORDER[channels if channels <= 4 else 0]


def is_packed(images: Array) -> bool:
    """Whether each row is native samples end to end."""
    (_, _, width, channels), (_, _, pixel, sample) = images.shape, images.strides
    ascends = sample == images.itemsize or channels == 1
    return images.dtype.isnative and ascends and (pixel == channels * images.itemsize or width == 1)


def simd_ready(images: Array) -> bool:
    """Whether it is packed, and wide enough for a vector. `padded` makes one that will do."""
    return is_packed(images) and images.shape[2] >= least_width(images.shape[3])


def order_of(images: Array) -> PixelOrder | None:
    """Also of a mirrored view, of one with its channels reversed, and of RGB within RGBA."""
    (_, _, width, channels), (_, _, pixel, sample) = images.shape, images.strides
    if width < least_width(channels) or not images.dtype.isnative:
        return None
    if is_packed(images):
        return in_order(channels)
    samples, rest = divmod(abs(pixel), images.itemsize)
    if rest or not channels <= samples <= 4 or (channels > 1 and abs(sample) != images.itemsize):
        return None
    if samples > channels and not _has_room_after(images, (samples - channels) * images.itemsize):
        return None
    return PixelOrder(samples, tuple(range(channels))[:: -1 if sample < 0 else 1], pixel < 0)


def _has_room_after(view: Array, nbytes: int) -> bool:
    """A vector takes in the unused samples of the last pixel too."""
    whole = view.base
    if not (isinstance(whole, np.ndarray) and whole.flags.forc):
        return False
    last = sum(
        [(n - 1) * step for n, step in zip(view.shape, view.strides, strict=True) if step > 0]
    )
    return address_of(view) + last + view.itemsize + nbytes <= address_of(whole) + whole.nbytes


def padded(shape: tuple[int, ...], dtype: DType) -> Array:
    """A packed array whose rows have room for a whole chunk, however narrow it is."""
    count, height, width, channels = shape
    if width >= least_width(channels):
        return np.empty(shape, dtype)
    return np.zeros((count, height, least_width(channels), channels), dtype)[:, :, :width]

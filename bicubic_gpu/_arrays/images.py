"""Arrays and Pillow images in, the same kind out."""

import math
import sys
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from .._sampling import checks
from .._sampling.checks import Array
from .._sampling.images import ImageInfo
from .memory import require_memory, total_memory

if TYPE_CHECKING:
    from PIL.Image import Image

HostKind = TypeVar("HostKind", Array, "Image")
_PLAIN_MODES = ("L", "LA", "La", "RGB", "RGBA", "RGBa", "RGBX", "CMYK", "YCbCr", "HSV", "I", "F")


def as_batch(array: Array) -> Array:
    """A view of an image array as (N, H, W, C)."""
    if array.ndim == 2:
        return array[None, :, :, None]
    return array[None] if array.ndim == 3 else array


def resized_shape(shape: tuple[int, ...], size: tuple[int, int]) -> tuple[int, ...]:
    rows = 1 if len(shape) == 4 else 0
    return (*shape[:rows], size[1], size[0], *shape[rows + 2 :])


def result_array(shape: tuple[int, ...], dtype: np.dtype[Any], out: object) -> Array:
    """`out` once checked, or a new array."""
    if out is None:
        if (nbytes := math.prod(shape) * dtype.itemsize) > total_memory():
            require_memory(nbytes, f"a {dtype} result of shape {shape}")
        return np.empty(shape, dtype)
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array or memmap; got {type(out).__name__}")
    if out.shape != shape:
        raise ValueError(f"out must have the result's shape {shape}; got {out.shape}")
    if out.dtype.newbyteorder("=") != dtype.newbyteorder("="):
        raise ValueError(f"out must have the image's dtype {dtype}; got {out.dtype}")
    if not out.flags.writeable:
        raise ValueError("out must be writeable; got a read-only array")
    return out


def expand_pillow(image: "Image") -> "Image":
    """The image with palette, single bits and colour key turned into plain channels."""
    keyed = "transparency" in image.info
    if image.mode in ("P", "PA"):
        return image.convert("RGBA" if image.has_transparency_data else "RGB")
    if image.mode in ("1", "L") and (keyed or image.mode == "1"):
        return image.convert("LA" if keyed else "L")
    if image.mode == "RGB" and keyed:
        return image.convert("RGBA")
    if image.mode not in _PLAIN_MODES and not image.mode.startswith("I;16"):
        raise ValueError(f"image mode {image.mode} cannot be resampled; convert it to RGB first")
    return image


class HostImage:
    """An image in host memory, and the way back to the kind that the caller gave."""

    def __init__(self, image: Any) -> None:
        # Whoever holds a Pillow image has imported Pillow; nobody else need wait for it.
        # The class is missing too while another thread is still importing it.
        pillow_class = getattr(sys.modules.get("PIL.Image"), "Image", None)
        is_pillow = pillow_class is not None and isinstance(image, pillow_class)
        self._pillow = expand_pillow(image) if is_pillow else None
        self.array = checks.real_array("image", image if self._pillow is None else self._pillow)
        if self.array.ndim not in (2, 3, 4):
            raise ValueError(
                f"image must have shape (H, W), (H, W, C) or (N, H, W, C); got {self.array.shape}"
            )
        if self.array.size == 0:
            raise ValueError(f"image is empty: its shape is {self.array.shape}")
        _, height, width, channels = as_batch(self.array).shape
        mode = None if self._pillow is None else self._pillow.mode
        self.info = ImageInfo(width, height, channels, self.array.dtype.newbyteorder("="), mode)

    def new_result(self, size: tuple[int, int], out: object) -> Array:
        result = result_array(resized_shape(self.array.shape, size), self.array.dtype, out)
        if out is not None and np.may_share_memory(self.array, result):
            self.array = self.array.copy()  # later tiles must not read what earlier ones wrote
        return result

    def same_kind(self, result: Array, out: object) -> "Array | Image":
        if self._pillow is None or out is not None:
            return result
        from PIL import Image

        image = Image.frombytes(self._pillow.mode, result.shape[1::-1], result.data)
        image.info = {k: v for k, v in self._pillow.info.items() if k != "transparency"}
        return image

"""Arrays and Pillow images in, the same kind out."""

import math
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from .._sampling import checks
from .._sampling.checks import Array
from .._sampling.images import ImageInfo
from .layouts import Layout, warn_of_layout
from .memory import require_memory, total_memory

if TYPE_CHECKING:
    from PIL.Image import Image

HostKind = TypeVar("HostKind", Array, "Image")
_PLAIN_MODES = ("L", "LA", "La", "RGB", "RGBA", "RGBa", "RGBX", "CMYK", "YCbCr", "HSV", "I", "F")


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

    def __init__(self, image: Any, options: Mapping[str, Any]) -> None:
        # Whoever holds a Pillow image has imported Pillow; nobody else need wait for it.
        # The class is missing too while another thread is still importing it.
        pillow_class = getattr(sys.modules.get("PIL.Image"), "Image", None)
        self._pillow: Image | None = None
        self._keeps_palette = options.get("keep_palette") is True
        if pillow_class is not None and isinstance(image, pillow_class):
            picks = str(options.get("kernel")).startswith("nearest")
            stays = self._keeps_palette or (picks and image.mode == "LAB")
            image = self._pillow = image if stays else expand_pillow(image)
            image = image.convert("L") if image.mode == "1" else image
        self.array = checks.real_array("image", image)
        shape, named = self.array.shape, options.get("layout")
        self.layout = Layout.of(shape, named)
        if self.array.size == 0:
            raise ValueError(f"image is empty: its shape is {shape}")
        if self._pillow is not None and self.layout != Layout.of(shape):
            raise ValueError(
                f"a Pillow image has the layout {Layout.of(shape).letters!r}; got {named!r}"
            )
        if named is None and shape[-1] > 4 and len(shape) > 2:
            warn_of_layout(image, shape)
        view = self.layout.in_order(self.array)
        mode = None if self._pillow is None else self._pillow.mode
        height, width, channels = view.shape[-3:]
        planar = channels > 1 and view.strides[-1] != view.itemsize
        self.info = ImageInfo(width, height, channels, view.dtype.newbyteorder("="), mode, planar)

    def new_result(self, size: tuple[int, int], out: object) -> Array:
        result = result_array(self.layout.resized(self.array.shape, size), self.array.dtype, out)
        if out is not None and np.may_share_memory(self.array, result):
            self.array = self.array.copy()  # later tiles must not read what earlier ones wrote
        return result

    def same_kind(self, result: Array, out: object) -> "Array | Image":
        if self._pillow is None or out is not None:
            return result
        from PIL import Image

        mode, size = self._pillow.mode, result.shape[1::-1]
        image = Image.frombytes(mode, size, result.data, "raw", "1;8" if mode == "1" else mode)
        if mode in ("P", "PA") and (palette := self._pillow.palette) is not None:
            image.putpalette(self._pillow.getpalette(palette.mode) or [], palette.mode)
        image.info = dict(self._pillow.info)
        if not self._keeps_palette:
            image.info.pop("transparency", None)
        return image

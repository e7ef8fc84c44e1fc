"""Arrays and Pillow images in, the same kind out."""

import math
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from .._sampling import checks
from .._sampling.checks import Array
from .._sampling.images import ImageInfo
from . import masks
from .layouts import Layout, checked_layout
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
        given, mask = checks.as_array("image", image), None
        self._masked = given if isinstance(given, np.ma.MaskedArray) else None
        self.array = checks.real_array("image", given if self._masked is None else given.data)
        if self._masked is not None and (
            np.ma.is_masked(given)
            or options.get("nodata") is not None
            or options.get("fill") is np.ma.masked
        ):
            self.array, mask = masks.marked(self._masked, options.get("nodata"))
        shape, named = self.array.shape, options.get("layout")
        self.layout = checked_layout(image, shape, named)
        if self._pillow is not None and self.layout != Layout.of(shape):
            raise ValueError(
                f"a Pillow image has the layout {Layout.of(shape).letters!r}; got {named!r}"
            )
        view = self.layout.in_order(self.array)
        mode = None if self._pillow is None else self._pillow.mode
        height, width, channels = view.shape[-3:]
        planar = channels > 1 and view.strides[-1] != view.itemsize
        dtype = view.dtype.newbyteorder("=")
        self.info = ImageInfo(width, height, channels, dtype, mode, planar, mask)

    def new_result(self, size: tuple[int, int], out: object) -> Array:
        shape = self.layout.resized(self.array.shape, size)
        if self._masked is not None and isinstance(out, np.ma.MaskedArray):
            result_array(shape, self._masked.dtype, out)
            out = None  # it is written at the end, with its mask
        elif self.info.mask and out is not None:
            raise TypeError("out must be a masked array, since the image is one")
        result = result_array(shape, self.array.dtype, out)
        if out is not None and np.may_share_memory(self.array, result):
            self.array = self.array.copy()  # later tiles must not read what earlier ones wrote
        return result

    def same_kind(self, result: Array, out: object) -> "Array | Image":
        if self._masked is not None and (out is None or isinstance(out, np.ma.MaskedArray)):
            if out is None:
                out = np.ma.empty(result.shape, self._masked.dtype)
                out.fill_value = self._masked.fill_value
            masks.unmark(result, self.info.mask, out)
            return out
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

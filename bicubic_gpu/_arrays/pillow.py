"""Pillow images to arrays and back."""

import ctypes
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._process.neighbours import if_imported
from .._sampling.checks import Array

if TYPE_CHECKING:
    from PIL.Image import Image

_PLAIN_MODES = ("L", "LA", "La", "RGB", "RGBA", "RGBa", "RGBX", "CMYK", "YCbCr", "HSV", "I", "F")


def is_pillow(image: object) -> bool:
    kind = if_imported("PIL.Image", "Image")
    return kind is not None and isinstance(image, kind)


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


class _ArrowArray(ctypes.Structure):
    """The start of the struct of Arrow's C data interface."""


_ArrowArray._fields_ = [
    *((name, ctypes.c_int64) for name in ("length", "nulls", "offset", "n_buffers", "n_children")),
    ("buffers", ctypes.POINTER(ctypes.c_void_p)),
    ("children", ctypes.POINTER(ctypes.POINTER(_ArrowArray))),
]
_in_capsule = ctypes.PYFUNCTYPE(ctypes.POINTER(_ArrowArray), ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class _Exported:
    """Keeps an image's memory alive for as long as an array views it."""

    def __init__(self, capsule: object, address: int, shape: tuple[int, ...]) -> None:
        self._capsule = capsule
        self.__array_interface__ = {
            "data": (address, True),
            "shape": shape,
            "typestr": "|u1",
            "version": 3,
        }


def pixels_in_place(image: "Image") -> Array | None:
    """A view of a loaded RGB or RGBA image, where Pillow can export one. Copying a photo's pixels
    out takes as long as resizing them.
    """
    if image.mode not in ("RGB", "RGBA") or image.readonly or 0 in image.size:
        return None  # Pillow can crash when it exports memory that it does not own
    try:
        capsule = image.__arrow_c_array__()[1]
    except ValueError:  # a large image lies in several blocks
        return None
    shape, pixels = (image.height, image.width, 4), _in_capsule(capsule, b"arrow_array")[0]
    samples = pixels.children[0][0] if pixels.n_children == 1 else pixels
    is_plain = samples.length == 4 * shape[0] * shape[1] and samples.offset == pixels.offset == 0
    if not is_plain or if_imported("PIL.Image", "core").get_alignment() > 4:
        return None
    return np.asarray(_Exported(capsule, samples.buffers[1], shape))[..., : len(image.mode)]


class PillowKind(NamedTuple):
    """All but the pixels, copied: one image object may go on to show its file's next frame."""

    mode: str
    info: dict[Any, Any]
    palette: tuple[list[int], str] | None

    @classmethod
    def of(cls, image: "Image", keeps_palette: bool) -> "PillowKind":
        info, palette = dict(image.info), None
        if image.mode in ("P", "PA") and image.palette is not None:
            palette = image.getpalette(image.palette.mode) or [], image.palette.mode
        if not keeps_palette:
            info.pop("transparency", None)
        return cls(image.mode, info, palette)

    def image(self, pixels: Array) -> "Image":
        size, packing = pixels.shape[1::-1], "1;8" if self.mode == "1" else self.mode
        image: Image = if_imported("PIL.Image", "new")(self.mode, size, None)  # and so not cleared
        image.frombytes(pixels.data, "raw", packing)
        if self.palette:
            image.putpalette(*self.palette)
        image.info = self.info
        return image

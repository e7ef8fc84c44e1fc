"""NumPy's arrays: (H, W), (H, W, C), (N, H, W, C) as pages, or as `layout` names the axes."""

from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from ..._arrays.layouts import Layout, doubt_about
from ..conversion import with_bands_joined
from ..picture import Encoding, FileError, Frame, Header, Picture, Reading
from ._parts import Inventory


def read(file: BinaryIO, reading: Reading) -> Header:
    short = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if short else npy.read_array_header_2_0)(file)
    axes = (2, 3, 4) if reading.layout is None else (len(reading.layout),)
    if len(shape) not in axes or 0 in shape or dtype.kind not in "iuf":
        wanted = reading.layout or "(H, W), (H, W, C) or (N, H, W, C), unless --layout names them"
        raise FileError(
            f"a {dtype} array of shape {shape} is no image; it must be numbers with axes {wanted}"
        )
    layout, doubt = Layout.of(shape, reading.layout), None if reading.layout else doubt_about(shape)
    notes = (f"{doubt}; --layout names its axes",) if doubt else ()

    def decode() -> Picture:
        file.seek(0)
        batches = layout.batches(npy.read_array(file))
        found = Inventory()
        found.after_the_end(file.read())
        frames = [
            Frame(one, None, metadata=found.metadata()) for (some,) in batches for one in some
        ]
        return Picture(frames, storage={"array": (layout, shape)}, notes=notes)

    size = layout.length(shape, "W"), layout.length(shape, "H")
    return Header([size] * layout.length(shape, "N"), decode)


def write(file: BinaryIO, picture: Picture, encoding: Encoding) -> None:
    picture = replace(picture, frames=list(map(with_bands_joined, picture.frames)))
    first, count = picture.frames[0], len(picture.frames)
    if len({(frame.pixels.shape, frame.pixels.dtype) for frame in picture.frames}) > 1:
        raise FileError("npy cannot hold pages of different shapes or types")
    shape = (count, *first.pixels.shape)[count == 1 :]
    shape = shape[:2] if count == 1 == shape[2] else shape
    habit: Any = picture.storage.get("array", (Layout.of(shape), shape))
    layout, shape = habit[0], habit[0].resized(habit[1], first.size)
    described = npy.dtype_to_descr(first.pixels.dtype)
    npy.write_array_header_1_0(file, {"descr": described, "fortran_order": False, "shape": shape})
    if layout.letters.lstrip("N") in ("HW", "HWC"):  # page after page, with no copy of them all
        for frame in picture.frames:
            file.write(np.ascontiguousarray(frame.pixels).data)
        return
    array, frames = np.empty(shape, first.pixels.dtype), iter(picture.frames)
    for (images,) in layout.batches(array):
        for image in images:
            image[...] = next(frames).pixels
    file.write(array.data)

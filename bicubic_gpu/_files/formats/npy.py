"""NumPy's arrays: (H, W), (H, W, C), or (N, H, W, C) as pages."""

from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from ..._arrays.images import as_batch
from ..picture import Encoding, FileError, Frame, Header, Picture


def read(file: BinaryIO) -> Header:
    short = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if short else npy.read_array_header_2_0)(file)
    if len(shape) not in (2, 3, 4) or 0 in shape or dtype.kind not in "iuf":
        raise FileError(
            f"a {dtype} array of shape {shape} is no image; "
            "it must be numbers (H, W), (H, W, C) or (N, H, W, C)"
        )

    def decode() -> Picture:
        file.seek(0)
        frames = [Frame(pixels, None) for pixels in as_batch(npy.read_array(file))]
        return Picture(frames, habits={"dimensions": len(shape)})

    count, height, width = shape[:3] if len(shape) == 4 else (1, *shape[:2])
    return Header([(width, height)] * count, decode)


def write(file: BinaryIO, picture: Picture, encoding: Encoding) -> None:
    first, count = picture.frames[0].pixels, len(picture.frames)
    if len({(frame.pixels.shape, frame.pixels.dtype) for frame in picture.frames}) > 1:
        raise FileError("npy cannot hold pages of different shapes or types")
    usual = 4 if count > 1 else 3 if first.shape[2] > 1 else 2
    shapes: dict[object, tuple[int, ...]] = {2: first.shape[:2], 3: first.shape}
    shape = shapes.get(picture.habits.get("dimensions", usual), (count, *first.shape))
    described = {"descr": npy.dtype_to_descr(first.dtype), "fortran_order": False, "shape": shape}
    npy.write_array_header_1_0(file, described)
    for frame in picture.frames:
        file.write(np.ascontiguousarray(frame.pixels).data)

"""DirectDraw surfaces. They are written with no block compression, which would lose detail."""

import io
import struct
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL import DdsImagePlugin

from ..metadata import LINEAR
from ..picture import Encoding, Frame, Header, Picture, Reading
from ._parts import Inventory
from ._pillow import encoded, header_of

_CUBE, _VOLUME = 0x200, 0x200000
# Of DXGI's formats.
_SRGB, _HALF_FLOAT_BLOCKS, _RAW_BYTES = (29, 72, 75, 78, 91, 93, 99), (95, 96), (27, 28, 29)


def read(file: BinaryIO, reading: Reading) -> Header:
    data, found = file.read(), Inventory()
    height, width, mipmaps, code, shape = struct.unpack_from("<12xII8xI52x4s24xI", data)
    dxgi, layers = struct.unpack_from("<I8xI", data, 128) if code == b"DX10" else (0, 1)
    if mipmaps > 1:
        found.lose("the mipmaps")
    if shape & (_CUBE | _VOLUME) or layers > 1:
        found.lose("all faces and layers but the first")
    if any(code) and dxgi not in _RAW_BYTES:
        found.add("the block compression")
    if dxgi in _SRGB:
        found.add("the sRGB flag")
    if dxgi not in _HALF_FLOAT_BLOCKS:
        image = DdsImagePlugin.DdsImageFile(io.BytesIO(data))
        return header_of(image, reading, found.metadata())

    def decode_floats() -> Picture:  # which Pillow would clip to bytes
        pixels = np.asarray(imagecodecs.dds_decode(data)).reshape(-1, height, width, 3)[0]
        return Picture([Frame(pixels, "RGB", metadata=replace(found.metadata(), label=LINEAR))])

    return Header([(width, height)], decode_floats)


def write(file: BinaryIO, picture: Picture, encoding: Encoding) -> None:
    file.write(encoded(picture.frames[0], "DDS"))

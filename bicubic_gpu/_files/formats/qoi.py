"""The Quite OK Image format."""

import struct
from typing import BinaryIO

import imagecodecs
import numpy as np

from ..picture import Encoding, FileError, Frame, Header, Picture, Reading
from ._parts import Inventory

_END, _COLOR_SPACE = bytes(7) + b"\1", 13


def read(file: BinaryIO, reading: Reading) -> Header:
    data, found = file.read(), Inventory()
    if (end := data.rfind(_END, _COLOR_SPACE + 1)) < 0:
        raise FileError("the QOI is cut short")
    found.after_the_end(data[end + len(_END) :])
    if data[_COLOR_SPACE]:
        found.add("the flag for linear channels", "QOI", True)

    def decode() -> Picture:
        pixels = imagecodecs.qoi_decode(data[: end + len(_END)])
        return Picture([Frame(pixels, "RGBA"[: pixels.shape[2]], metadata=found.metadata())])

    width, height = struct.unpack_from(">II", data, 4)
    return Header([(width, height)], decode)


def write(file: BinaryIO, picture: Picture, encoding: Encoding) -> None:
    data = bytearray(imagecodecs.qoi_encode(np.ascontiguousarray(picture.frames[0].pixels)))
    data[_COLOR_SPACE] = any(picture.metadata.contents("QOI"))
    file.write(data)

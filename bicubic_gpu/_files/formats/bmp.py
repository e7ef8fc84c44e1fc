"""BMP."""

import io
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL import BmpImagePlugin

from ..picture import Encoding, Header, Picture, Reading
from ._pillow import header_of, save_options, to_pillow


def read(file: BinaryIO, reading: Reading) -> Header:
    return header_of(BmpImagePlugin.BmpImageFile(file), reading)


def write(file: BinaryIO, picture: Picture, encoding: Encoding) -> None:
    (frame,) = picture.frames
    if frame.has_alpha:  # Pillow writes a header under which readers ignore alpha
        per_metre = round(picture.metadata.dpi[0] / 0.0254) if picture.metadata.dpi else None
        file.write(imagecodecs.bmp_encode(np.ascontiguousarray(frame.pixels), ppm=per_metre))
    else:
        encoded = io.BytesIO()
        to_pillow(frame).save(encoded, "BMP", **save_options(picture.metadata))
        file.write(encoded.getbuffer())

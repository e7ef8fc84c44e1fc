"""HEIC, through the `heif` extra."""

from typing import BinaryIO

import numpy as np

from ..picture import MODE_FOR_CHANNELS, Encoding, FileError, Frame, Header, Picture, Reading
from ._pillow import metadata_in, save_options

try:
    import pillow_heif
except ImportError:
    raise FileError(
        "HEIC needs the 'heif' extra: install bicubic-gpu[heif], or pip install pillow-heif"
    ) from None


def read(file: BinaryIO, reading: Reading) -> Header:
    heif = pillow_heif.open_heif(file, convert_hdr_to_8bit=False)
    images = sorted(heif, key=lambda image: not image.info["primary"])

    def decode() -> Picture:
        planes = [np.atleast_3d(np.array(image)) for image in images]  # libheif turns them upright
        frames = [Frame(pixels, MODE_FOR_CHANNELS[pixels.shape[2]]) for pixels in planes]
        return Picture(frames, metadata_in(heif.info))

    return Header([image.size for image in images], decode)


def write(file: BinaryIO, picture: Picture, encoding: Encoding) -> None:
    heif = pillow_heif.HeifFile()
    for frame in picture.frames:
        mode = f"{frame.mode};16" if frame.pixels.itemsize == 2 else frame.mode
        page = heif.add_frombytes(mode, frame.size, frame.pixels.tobytes())
        page.info.update(save_options(picture.metadata))
    heif.save(file, quality=encoding.lossy_quality)

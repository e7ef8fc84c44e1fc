"""AVIF. Pillow reads and writes 8 bits, so deeper files are decoded by imagecodecs."""

import io
import re
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL import AvifImagePlugin

from .. import exif
from ..conversion import to_full_range
from ..picture import MODE_FOR_CHANNELS, Encoding, Frame, Header, Picture, Reading
from ._pillow import header_of, metadata_in, save_options, to_pillow

_CONFIGURATION = re.compile(rb"av1C\x81.(.)", re.DOTALL)
_COLOR_TAG = re.compile(rb"colrnclx\0(.)\0(.)", re.DOTALL)
_SRGB_PRIMARIES, _SRGB_TRANSFERS = (1, 2), (1, 2, 6, 13)  # 2 is "unspecified"


def read(file: BinaryIO, reading: Reading) -> Header:
    data = file.read()
    image = AvifImagePlugin.AvifImageFile(io.BytesIO(data))
    metadata, notes = metadata_in(image.info), []
    if (tag := _COLOR_TAG.search(data)) and not metadata.icc:
        primaries, transfer = ord(tag[1]), ord(tag[2])
        if primaries not in _SRGB_PRIMARIES or transfer not in _SRGB_TRANSFERS:
            cicp = b"cICP", bytes([primaries, transfer, 0, 1])
            metadata = replace(metadata, color_chunks=(cicp,))
    configuration = _CONFIGURATION.search(data)
    flags = ord(configuration[1]) if configuration else 0
    bits = 8 if not flags & 0x40 else 12 if flags & 0x20 else 10
    if bits > 8 and image.n_frames > 1:
        notes.append(f"an AVIF animation of {bits} bits is read at 8")
    header = header_of(image, reading, metadata=metadata, notes=tuple(notes))

    def decode_deep() -> Picture:
        pixels = to_full_range(np.atleast_3d(imagecodecs.avif_decode(data)), bits)
        upright = exif.upright(pixels, exif.orientation(metadata.exif))
        return Picture([Frame(upright, MODE_FOR_CHANNELS[pixels.shape[2]])], metadata)

    return header if bits == 8 or notes else Header(header.sizes, decode_deep)


def write(file: BinaryIO, picture: Picture, encoding: Encoding) -> None:
    first, *rest = map(to_pillow, picture.frames)
    first.save(
        file,
        "AVIF",
        save_all=True,
        append_images=rest,
        duration=[round(frame.milliseconds or 0) for frame in picture.frames],
        quality=encoding.lossy_quality,
        subsampling="4:4:4" if encoding.lossy_quality >= 95 else "4:2:0",
        **save_options(picture.metadata),
    )

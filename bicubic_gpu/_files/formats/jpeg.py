"""JPEG. Of a phone's MPO, the first picture is the photo."""

import io
import struct
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
from PIL import JpegImagePlugin

from ..picture import Encoding, Frame, Header, Metadata, Picture, Reading
from ._pillow import header_of, metadata_in, save_options, to_pillow

_FULL_CHROMA = 0
_QUANTIZATION_TABLE = 0xDB  # the first segment after the metadata
_IPTC_RESOURCE = 0x0404


def read(file: BinaryIO, reading: Reading) -> Header:
    image = JpegImagePlugin.JpegImageFile(file)
    iptc = image.info.get("photoshop", {}).get(_IPTC_RESOURCE)
    metadata = replace(metadata_in(image.info), iptc=iptc)
    if not image.info.get("jfif_unit"):  # then Pillow takes EXIF's, which is kept there, or guesses
        metadata = replace(metadata, dpi=None)
    full_chroma = JpegImagePlugin.get_sampling(image) == _FULL_CHROMA
    return header_of(image, reading, metadata=metadata, habits={"full_chroma": full_chroma})


def write(file: BinaryIO, picture: Picture, encoding: Encoding) -> None:
    (frame,), quality = picture.frames, encoding.lossy_quality
    if frame.mode != "RGB":
        file.write(_by_pillow(frame, picture.metadata, quality))
        return
    # The same libjpeg, without Pillow's copy to four bytes a pixel, which adds a third to the time.
    chroma = "444" if picture.habits.get("full_chroma") or quality >= 95 else "420"
    pixels = imagecodecs.jpeg_encode(frame.pixels, quality, subsampling=chroma)
    tags = _by_pillow(replace(frame, pixels=frame.pixels[:1, :1]), picture.metadata, quality)
    file.write(tags[: _end_of_tags(tags)])
    file.write(memoryview(pixels)[_end_of_tags(pixels) :])


def _by_pillow(frame: Frame, metadata: Metadata, quality: int) -> bytes:
    # Through memory: writing to a descriptor itself, Pillow would hide why a write failed.
    encoded = io.BytesIO()
    to_pillow(frame).save(
        encoded,
        "JPEG",
        quality=quality,
        subsampling=_FULL_CHROMA,
        extra=_iptc_segment(metadata.iptc) if metadata.iptc else b"",
        **save_options(metadata),
    )
    return encoded.getvalue()


def _end_of_tags(encoded: bytes) -> int:
    at = 2
    while encoded[at + 1] != _QUANTIZATION_TABLE:
        at += 2 + int.from_bytes(encoded[at + 2 : at + 4])
    return at


def _iptc_segment(iptc: bytes) -> bytes:
    resource = b"8BIM" + struct.pack(">HHI", _IPTC_RESOURCE, 0, len(iptc)) + iptc
    body = b"Photoshop 3.0\0" + resource + bytes(len(iptc) % 2)
    return b"\xff\xed" + struct.pack(">H", len(body) + 2) + body

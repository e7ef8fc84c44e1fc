"""JPEG. Of a phone's MPO, the first picture is the photo."""

import io
import struct
from dataclasses import replace
from typing import BinaryIO

from PIL import JpegImagePlugin

from ..picture import Encoding, Header, Picture
from ._pillow import header_of, metadata_in, save_options, to_pillow

_FULL_CHROMA, _QUARTER_CHROMA = 0, 2
_IPTC_RESOURCE = 0x0404


def read(file: BinaryIO) -> Header:
    image = JpegImagePlugin.JpegImageFile(file)
    iptc = image.info.get("photoshop", {}).get(_IPTC_RESOURCE)
    metadata = replace(metadata_in(image.info), iptc=iptc)
    if not image.info.get("jfif_unit"):  # then Pillow takes EXIF's, which is kept there, or guesses
        metadata = replace(metadata, dpi=None)
    full_chroma = JpegImagePlugin.get_sampling(image) == _FULL_CHROMA
    return header_of(image, metadata=metadata, habits={"full_chroma": full_chroma})


def write(file: BinaryIO, picture: Picture, encoding: Encoding) -> None:
    (frame,), quality = picture.frames, encoding.lossy_quality
    full_chroma = picture.habits.get("full_chroma") or quality >= 95 or frame.mode != "RGB"
    # Through memory: writing to a descriptor itself, Pillow would hide why a write failed.
    encoded = io.BytesIO()
    to_pillow(frame).save(
        encoded,
        "JPEG",
        quality=quality,
        subsampling=_FULL_CHROMA if full_chroma else _QUARTER_CHROMA,
        extra=_iptc_segment(picture.metadata.iptc) if picture.metadata.iptc else b"",
        **save_options(picture.metadata),
    )
    file.write(encoded.getbuffer())


def _iptc_segment(iptc: bytes) -> bytes:
    resource = b"8BIM" + struct.pack(">HHI", _IPTC_RESOURCE, 0, len(iptc)) + iptc
    body = b"Photoshop 3.0\0" + resource + bytes(len(iptc) % 2)
    return b"\xff\xed" + struct.pack(">H", len(body) + 2) + body

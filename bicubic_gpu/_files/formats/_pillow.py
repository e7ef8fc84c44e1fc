"""What the formats that Pillow reads or writes have in common.

They make its image classes directly. `Image.open` would refuse a large photo, and lifting that
limit would lift it for the whole program.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from ..._arrays.images import expand_pillow
from ..._sampling.checks import Array
from .. import exif
from ..conversion import without_palette
from ..picture import Frame, Header, Metadata, Picture, Reading


def as_bytes(value: object) -> bytes | None:
    return value.encode() if isinstance(value, str) else value if isinstance(value, bytes) else None


def metadata_in(info: dict[Any, Any]) -> Metadata:
    dpi = tuple(map(float, info.get("dpi", (0, 0))))
    return Metadata(
        icc=info.get("icc_profile") or None,
        exif=exif.bare(info.get("exif")),
        xmp=as_bytes(info.get("xmp")) or None,
        comment=as_bytes(info.get("comment")) or None,
        dpi=(dpi[0], dpi[1]) if all(1 < value < 2**16 for value in dpi) else None,
    )


def header_of(image: Image.Image, reading: Reading, **known: Any) -> Header:
    """`known` are fields of the Picture."""
    metadata = known.pop("metadata", None) or metadata_in(image.info)
    turn, count = exif.orientation(metadata.exif), getattr(image, "n_frames", 1)

    def decode() -> Picture:
        frames = []
        for index in range(count):
            image.seek(index)
            image.load()
            keeps = reading.keep_palette and image.mode == "P"
            plain = image if keeps else expand_pillow(image)
            delay = image.info.get("duration", 0) if count > 1 else None
            pixels = exif.upright(np.atleast_3d(np.asarray(plain)), turn)
            frames.append(Frame(pixels, plain.mode, delay, _palette_of(image) if keeps else None))
        return Picture(_in_one_mode(frames), metadata, **known)

    return Header([exif.upright_size(image.size, turn)] * count, decode)


def _palette_of(image: Image.Image) -> Array:
    entries = image.crop((0, 0, len(image.getpalette() or [0]) // 3 or 1, 1))
    entries.putdata(range(entries.width))
    return np.asarray(expand_pillow(entries)).reshape(entries.width, -1)


def _in_one_mode(frames: list[Frame]) -> list[Frame]:
    """A GIF's later frames may bring colour or transparency that its first lacks."""
    modes = {frame.mode for frame in frames}
    if len(modes) == 1:
        return frames
    frames = list(map(without_palette, frames))
    mode = "RGBA" if any(frame.has_alpha for frame in frames) else "RGB"
    return [
        replace(frame, pixels=np.asarray(to_pillow(frame).convert(mode)), mode=mode)
        for frame in frames
    ]


def to_pillow(frame: Frame) -> Image.Image:
    image = Image.frombytes(str(frame.mode), frame.size, np.ascontiguousarray(frame.pixels).data)
    if frame.palette is not None:
        image.putpalette(frame.palette[:, :3].tobytes())
    return image


def save_options(metadata: Metadata) -> dict[str, Any]:
    options = {
        "icc_profile": metadata.icc,
        "exif": metadata.exif and exif.PREFIX + metadata.exif,
        "xmp": metadata.xmp,
        "comment": metadata.comment,
        "dpi": metadata.dpi,
    }
    return {name: value for name, value in options.items() if value}

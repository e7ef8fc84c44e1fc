"""JPEG 2000, in its boxes or as a bare codestream."""

import io
import struct
from typing import BinaryIO

import imagecodecs
import numpy as np

from ..._sampling.checks import Array
from ..conversion import as_stored, at_full_range
from ..metadata import named
from ..picture import (
    MODE_FOR_CHANNELS,
    Encoding,
    FileError,
    Frame,
    Header,
    Picture,
    Reading,
    UnsupportedError,
)
from ._boxes import PADDING, box, boxes, inside
from ._parts import Inventory

_UUIDS = {bytes.fromhex("be7acfcb97a942e89c71999491e3afac"): "xmp", b"JpgTiffExif->JP2": "exif"}
_GEOREFERENCING = bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03")
_STRUCTURE = (
    b"jP  ",
    b"ftyp",
    b"jp2h",
    b"ihdr",
    b"bpcc",
    b"pclr",
    b"cmap",
    b"cdef",
    b"rreq",
    *PADDING,
)
_CMYK, _KNOWN_SPACES = 12, (12, 16, 17, 18)  # then sRGB, grey and sYCC
_PREMULTIPLIED, _UNSPECIFIED = 2, 65535  # kinds of channel


def read(file: BinaryIO, reading: Reading) -> Header:
    data, found = file.read(), Inventory()
    parts = [(b"jp2c", data)] if data.startswith(b"\xff") else list(boxes(data))
    header = dict(parts).get(b"jp2h", b"")
    streams, space = [body for kind, body in parts if kind == b"jp2c"], None
    for kind, body in [*parts, *boxes(header)]:
        if kind == b"colr" and body != inside(header, b"colr"):
            continue  # a second way to say the same
        if kind == b"colr" and body[0] != 1:
            found.put("icc", body[3:])
        elif kind == b"colr":
            if (space := int.from_bytes(body[3:7])) not in _KNOWN_SPACES:
                found.lose(f"the colour space number {space}")
        elif kind == b"uuid" and body[:16] in _UUIDS:
            found.put(_UUIDS[body[:16]], body[16:])
        elif kind == b"res " and len(dots := inside(body, b"resc") or inside(body, b"resd")) == 10:
            y, per_y, x, per_x, y_power, x_power = struct.unpack(">4H2b", dots)
            found.put_dpi(
                *(
                    0.0254 * a * 10**p / (b or 1)
                    for a, b, p in [(x, per_x, x_power), (y, per_y, y_power)]
                )
            )
        elif kind not in (*_STRUCTURE, b"jp2c"):
            found.add(
                "the georeferencing" if body[:16] == _GEOREFERENCING else f"the {named(kind)} box"
            )
    if streams[1:]:
        found.lose("the other pictures")
    right, bottom, left, top, depth = struct.unpack_from(">8x4I18xB", streams[0])
    kinds = inside(header, b"cdef")[4::6], inside(header, b"cdef")[5::6]
    kinds_of_channel = [high << 8 | low for high, low in zip(*kinds, strict=False)]
    metadata = found.metadata(orientation=1)

    def decode() -> Picture:
        pixels = np.atleast_3d(
            _decoded(_without_profile(parts) if metadata.icc else data, streams[0])
        )
        mode = MODE_FOR_CHANNELS.get(pixels.shape[2])
        if space == _CMYK or _UNSPECIFIED in kinds_of_channel:
            mode = "CMYK" if (space, pixels.shape[2]) == (_CMYK, 4) else None
        mode = mode and mode.replace("A", "a" if _PREMULTIPLIED in kinds_of_channel else "A")
        frame, white = Frame(pixels, mode, metadata=metadata), 2 ** (depth + 1) - 1
        return Picture(
            [frame if reading.has_holes or inside(header, b"pclr") else at_full_range(frame, white)]
        )

    return Header([(right - left, bottom - top)], decode)


def _without_profile(parts: list[tuple[bytes, bytes]]) -> bytes:
    """The decoder would apply it, though not to every file. It is carried instead."""
    unknown_space = box(b"colr", b"\1\0\0", bytes(4))
    header = [
        box(kind, body) if kind != b"colr" else unknown_space
        for kind, body in boxes(dict(parts)[b"jp2h"])
    ]
    return b"".join(box(kind, *(header if kind == b"jp2h" else [body])) for kind, body in parts)


def _decoded(data: bytes, stream: bytes) -> Array:
    count = int.from_bytes(stream[40:42])
    depths, *steps = (stream[42 + k :: 3][:count] for k in range(3))
    if not stream.rstrip(b"\0").endswith(b"\xff\xd9"):  # decoders make do with what there is
        raise FileError("the JPEG 2000 is cut short")
    if set(b"".join(steps)) == {1} and len(set(depths)) > 1:
        raise UnsupportedError("a JPEG 2000 whose channels differ in depth")
    if set(b"".join(steps)) == {1}:
        return np.asarray(imagecodecs.jpeg2k_decode(data, planar=False))
    if set(depths) != {7}:
        raise UnsupportedError("a JPEG 2000 with subsampled chroma of other than 8 bits")
    from PIL import Jpeg2KImagePlugin  # imagecodecs reads no subsampled chroma

    return np.asarray(Jpeg2KImagePlugin.Jpeg2KImageFile(io.BytesIO(data)))


def write(file: BinaryIO, picture: Picture, encoding: Encoding) -> None:
    (frame,), metadata = picture.frames, picture.metadata
    samples, bits = as_stored(frame)
    is_lossy = encoding.quality not in (None, 100)
    data = imagecodecs.jpeg2k_encode(
        samples,
        25 + encoding.lossy_quality // 4 if is_lossy else None,  # decibels
        codecformat="j2k" if encoding.format == "J2K" else "jp2",
        reversible=not is_lossy,
        planar=False,
        bitspersample=bits,
    )
    if encoding.format == "J2K":
        file.write(data)
        return
    parts, count = dict(boxes(data)), frame.pixels.shape[2]
    header = dict(boxes(parts[b"jp2h"]))
    if metadata.icc:
        header[b"colr"] = b"\2\0\0" + metadata.icc
    if frame.has_alpha:
        colors = [struct.pack(">3H", k, 0, k + 1) for k in range(count - 1)]
        header[b"cdef"] = count.to_bytes(2) + b"".join(colors) + struct.pack(">3H", count - 1, 1, 0)
    file.writelines(box(kind, parts[kind]) for kind in (b"jP  ", b"ftyp"))
    file.write(box(b"jp2h", *(box(kind, body) for kind, body in header.items())))
    for uuid, field in _UUIDS.items():
        file.write(box(b"uuid", uuid, block) if (block := getattr(metadata, field)) else b"")
    file.write(box(b"jp2c", parts[b"jp2c"]))

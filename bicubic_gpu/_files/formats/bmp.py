"""BMP. Pixels of 16 and 32 bits are unpacked here: Pillow knows few masks, and drops alpha."""

import io
import struct
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL import BmpImagePlugin

from ..._sampling.checks import Array
from ..picture import Encoding, FileError, Frame, Header, Picture, Reading
from ._parts import Inventory
from ._pillow import encoded, header_of, save_options

_PLAIN, _MASKED = 0, (3, 6)  # compressions
_USUAL_MASKS = {16: (0x7C00, 0x3E0, 0x1F, 0), 32: (0xFF0000, 0xFF00, 0xFF, 0xFF000000)}


def read(file: BinaryIO, reading: Reading) -> Header:
    data, found = file.read(), Inventory()
    length, start, header_bytes = struct.unpack_from("<2xI4xII", data)
    found.after_the_end(data[length:] if length > start else b"")
    if header_bytes < 40:
        return header_of(BmpImagePlugin.BmpImageFile(io.BytesIO(data)), reading, found.metadata())
    width, height, bits, compression, *per_metre = struct.unpack_from("<ii2xHI4xii", data, 18)
    found.put_dpi(*(dots * 0.0254 for dots in per_metre))
    space = data[70:74] if header_bytes >= 108 else b"BGRs"
    if space == b"DEBM" and header_bytes >= 124:
        at, count = struct.unpack_from("<II", data, 126)
        found.put("icc", data[14 + at : 14 + at + count])
    elif space == b"KNIL" or (space == bytes(4) and any(data[74:122])):
        found.lose("the colour space in the header")
    if bits not in _USUAL_MASKS or compression not in (_PLAIN, *_MASKED):
        return header_of(BmpImagePlugin.BmpImageFile(io.BytesIO(data)), reading, found.metadata())
    masks: tuple[int, ...] = _USUAL_MASKS[bits]
    if compression != _PLAIN:
        masks = struct.unpack_from(
            "<4I" if header_bytes >= 56 or compression == 6 else "<3I", data, 54
        )

    def decode() -> Picture:
        row_words = (width * bits + 31) // 32 * 32 // bits
        if start + row_words * abs(height) * bits // 8 > len(data):
            raise FileError("the BMP is cut short")
        words = np.frombuffer(data, f"<u{bits // 8}", row_words * abs(height), start)
        words = words.reshape(-1, row_words)[:: -1 if height > 0 else 1, :width]
        is_deep = max(mask.bit_count() for mask in masks) > 8
        planes = [_field(words, mask, is_deep) for mask in masks]
        # Many writers leave the fourth byte at 0, or at 255, and mean nothing by it.
        if planes[3:] and (
            not planes[3].any() or (compression == _PLAIN and planes[3].min() == 255)
        ):
            del planes[3]
        white = 2 ** masks[0].bit_count() - 1
        frame = Frame(
            np.dstack(planes), "RGBA"[: len(planes)], None, None, found.metadata(), (), white
        )
        return Picture([frame])

    return Header([(width, abs(height))], decode)


def _field(words: Array, mask: int, is_deep: bool) -> Array:
    dtype, lowest = np.dtype("u2" if is_deep else "u1"), mask & -mask or 1
    levels = (words & np.uint32(mask)) // np.uint32(lowest)
    if mask // lowest != np.iinfo(dtype).max:
        levels = np.rint(levels * (np.iinfo(dtype).max / max(mask // lowest, 1)))
    return np.asarray(levels.astype(dtype))


def write(file: BinaryIO, picture: Picture, encoding: Encoding) -> None:
    (frame,), dpi = picture.frames, picture.metadata.dpi
    if not frame.has_alpha:
        file.write(encoded(frame, "BMP", **save_options(picture.metadata)))
        return
    # Pillow writes a header under which readers ignore alpha.
    data = bytearray(imagecodecs.bmp_encode(np.ascontiguousarray(frame.pixels)))
    if dpi:
        struct.pack_into("<ii", data, 38, *(round(dots / 0.0254) for dots in dpi))
    file.write(data)

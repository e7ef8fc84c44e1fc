"""Applying EXIF orientation, and making the tags agree with the new pixels.

Tags are changed in place: writing the block anew would move maker notes, whose offsets are private.
"""

import contextlib
import re
import struct
from dataclasses import replace

from .._sampling.checks import Array
from .picture import Metadata

PREFIX = b"Exif\0\0"
_ORIENTATION, _EXIF_DIRECTORY = 0x0112, 0x8769
_SIDES = {0x0100: 0, 0x0101: 1, 0xA002: 0, 0xA003: 1}
_SHORT, _LONG = 3, 4
_XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation(?:\s*=\s*["']|>))\s*\d""")


def bare(block: bytes | None) -> bytes | None:
    return block.removeprefix(PREFIX) if block else None


def _order(block: bytes) -> str:
    return "<" if block.startswith(b"II") else ">"


def _entries(block: bytes, pointer: int) -> dict[int, int]:
    """Where each tag lies, in the directory whose offset is stored at `pointer`."""
    (start,) = struct.unpack_from(_order(block) + "I", block, pointer)
    (count,) = struct.unpack_from(_order(block) + "H", block, start)
    places = range(start + 2, min(start + 2 + 12 * count, len(block) - 11), 12)
    return {struct.unpack_from(_order(block) + "H", block, at)[0]: at for at in places}


def orientation(block: bytes | None) -> int:
    if block:
        with contextlib.suppress(struct.error, KeyError):
            at = _entries(block, 4)[_ORIENTATION]
            (kind,) = struct.unpack_from(_order(block) + "H", block, at + 2)
            code = _order(block) + ("I" if kind == _LONG else "H")
            return int(struct.unpack_from(code, block, at + 8)[0])
    return 1


def upright_size(size: tuple[int, int], turn: int) -> tuple[int, int]:
    return (size[1], size[0]) if 5 <= turn <= 8 else size


def upright(pixels: Array, turn: int) -> Array:
    if 5 <= turn <= 8:
        pixels = pixels.swapaxes(0, 1)
    return pixels[:: -1 if turn in (3, 4, 7, 8) else 1, :: -1 if turn in (2, 3, 6, 7) else 1]


def for_pixels(metadata: Metadata, size: tuple[int, int], same_view: bool) -> Metadata:
    """The metadata of upright pixels of this size. A thumbnail stays only if it is still true."""
    xmp = metadata.xmp and _XMP_ORIENTATION.sub(rb"\g<1>1", metadata.xmp)
    if not (block := metadata.exif):
        return replace(metadata, xmp=xmp)
    order, patched, turn = _order(block), bytearray(block), orientation(block)
    with contextlib.suppress(struct.error):  # a damaged block is kept as far as it goes
        first = _entries(block, 4)
        if _ORIENTATION in first:
            struct.pack_into(order + "HIHH", patched, first[_ORIENTATION] + 2, _SHORT, 1, 1, 0)
        if first and (turn != 1 or not same_view):
            struct.pack_into("I", patched, max(first.values()) + 12, 0)
        inner = _entries(block, first[_EXIF_DIRECTORY] + 8) if _EXIF_DIRECTORY in first else {}
        for tag, at in (first | inner).items():
            if tag in _SIDES:
                struct.pack_into(order + "HII", patched, at + 2, _LONG, 1, size[_SIDES[tag]])
    dpi = metadata.dpi[::-1] if metadata.dpi and 5 <= turn <= 8 else metadata.dpi
    return replace(metadata, exif=bytes(patched), xmp=xmp, dpi=dpi)

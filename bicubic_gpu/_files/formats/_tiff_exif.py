"""EXIF in a TIFF, where it is not a block but tags of the first page."""

import struct
from typing import Any, BinaryIO

import tifffile
from PIL import Image, TiffImagePlugin

from .. import exif

# Document, make, model, page, software, time, artist, computer, copyright.
_TEXT_TAGS = (269, 271, 272, 285, 305, 306, 315, 316, 33432)
_DIRECTORIES = (0x8769, 0x8825)  # EXIF and GPS
_INTEROPERABILITY = 0xA005


def _directory(tags: Image.Exif, pointer: int) -> dict[int, Any]:
    return {tag: value for tag, value in tags.get_ifd(pointer).items() if tag != _INTEROPERABILITY}


def block_from(file: BinaryIO, page: Any) -> bytes | None:
    if not any(tag in page.tags for tag in (*_TEXT_TAGS, *_DIRECTORIES)):
        return None
    found, kept = Image.Exif(), Image.Exif()
    found.bigtiff, found.endian = page.parent.is_bigtiff, page.parent.byteorder
    found.load_from_fp(file, page.offset)
    kept.update({tag: found[tag] for tag in _TEXT_TAGS if tag in found})
    kept.update({tag: _directory(found, tag) for tag in _DIRECTORIES if tag in found})
    return exif.bare(kept.tobytes())


def _parsed(block: bytes) -> Image.Exif:
    tags = Image.Exif()
    tags.load(block)
    return tags


def page_tags(block: bytes) -> list[tuple[Any, ...]]:
    """tifffile writes no pointers to directories, so each waits under the code before its own."""
    tags = _parsed(block)
    texts = [(tag, tags[tag]) for tag in _TEXT_TAGS if isinstance(tags.get(tag), str)]
    return [
        *((tag, "s", 0, text.encode("latin-1", "replace"), True) for tag, text in texts),
        *((tag - 1, "I", 1, 0, True) for tag in _DIRECTORIES if tags.get_ifd(tag)),
    ]


def append_directories(encoded: BinaryIO, block: bytes) -> None:
    """Finish a little-endian TIFF that was written with `page_tags`."""
    encoded.seek(0)
    with tifffile.TiffFile(encoded) as tiff:
        written = tiff.pages.first.tags
        waiting = {tag: written[tag - 1].offset for tag in _DIRECTORIES if tag - 1 in written}
    for tag, at in waiting.items():
        directory = TiffImagePlugin.ImageFileDirectory_v2(prefix=b"II", group=tag)
        directory.update(_directory(_parsed(block), tag))
        encoded.write(bytes(encoded.seek(0, 2) % 2))
        start = encoded.tell()
        encoded.write(directory.tobytes(start))
        encoded.seek(at)
        encoded.write(struct.pack("<HHII", tag, 4, 1, start))

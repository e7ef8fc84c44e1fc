"""EXIF in a TIFF, where it is not a block but tags of a page."""

import struct
from typing import Any, BinaryIO

import tifffile
from PIL import Image, TiffImagePlugin

from ..metadata import exif

# Document, make, model, page, software, time, artist, computer, copyright.
TEXT_TAGS = (269, 271, 272, 285, 305, 306, 315, 316, 33432)
DIRECTORIES = (0x8769, 0x8825)  # EXIF and GPS
_INTEROPERABILITY = 0xA005


def _directory(tags: Image.Exif, pointer: int) -> dict[int, Any]:
    return {tag: value for tag, value in tags.get_ifd(pointer).items() if tag != _INTEROPERABILITY}


def block_from(file: BinaryIO, page: Any) -> bytes | None:
    if not any(tag in page.tags for tag in (*TEXT_TAGS, *DIRECTORIES)):
        return None
    found, kept = Image.Exif(), Image.Exif()
    found.bigtiff, found.endian = page.parent.is_bigtiff, page.parent.byteorder
    found.load_from_fp(file, page.offset)
    kept.update({tag: found[tag] for tag in TEXT_TAGS if tag in found})
    kept.update({tag: _directory(found, tag) for tag in DIRECTORIES if tag in found})
    return exif.bare(kept.tobytes())


def _parsed(block: bytes) -> Image.Exif:
    tags = Image.Exif()
    tags.load(block)
    return tags


def page_tags(block: bytes) -> list[tuple[Any, ...]]:
    """tifffile writes no pointers to directories, so each waits under the code before its own."""
    tags = _parsed(block)
    texts = [(tag, tags[tag]) for tag in TEXT_TAGS if isinstance(tags.get(tag), str)]
    return [
        *((tag, "s", 0, text.encode("latin-1", "replace"), True) for tag, text in texts),
        *((tag - 1, "I", 1, 0, True) for tag in DIRECTORIES if tags.get_ifd(tag)),
    ]


def append_directories(encoded: BinaryIO, blocks: list[bytes | None]) -> None:
    """Finish a little-endian TIFF whose pages were written with `page_tags`."""
    encoded.seek(0)
    with tifffile.TiffFile(encoded, is_imagej=False, is_ome=False) as tiff:
        waiting = [
            (tag, page.tags[tag - 1].offset, block)
            for page, block in zip(tiff.pages, blocks, strict=False)
            for tag in DIRECTORIES
            if block and tag - 1 in page.tags
        ]
    for tag, at, block in waiting:
        directory = TiffImagePlugin.ImageFileDirectory_v2(prefix=b"II", group=tag)
        directory.update(_directory(_parsed(block), tag))
        encoded.write(bytes(encoded.seek(0, 2) % 2))
        start = encoded.tell()
        encoded.write(directory.tobytes(start))
        encoded.seek(at)
        encoded.write(struct.pack("<HHII", tag, 4, 1, start))

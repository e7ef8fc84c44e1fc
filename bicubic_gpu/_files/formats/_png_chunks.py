"""PNG's chunks, and the metadata in them."""

import contextlib
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from .. import exif
from ..picture import FileError, Metadata

SIGNATURE = b"\x89PNG\r\n\x1a\n"
Chunk = tuple[bytes, bytes]
_COLOR = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI")
_XMP, _COMMENT = b"XML:com.adobe.xmp\0", b"Comment\0"
_MOST_INFLATED = 2**26
_METRE = 1 / 0.0254


def read_chunks(file: BinaryIO, skipped: tuple[bytes, ...] = ()) -> Iterator[Chunk]:
    end = file.seek(0, 2)
    file.seek(len(SIGNATURE))
    kind = b""
    while kind != b"IEND":
        length, kind = struct.unpack(">I4s", file.read(8).ljust(8))
        if file.tell() + length + 4 > end:
            raise FileError("the PNG is cut short")
        if kind in skipped:
            file.seek(length + 4, 1)
            continue
        body = file.read(length)
        if int.from_bytes(file.read(4)) == zlib.crc32(body, zlib.crc32(kind)):
            yield kind, body
        elif kind[:1].isupper() or kind in (b"fcTL", b"fdAT", b"tRNS"):
            raise FileError(
                f"the PNG is damaged: a {kind.decode('latin-1')} chunk fails its checksum"
            )


def write_chunk(file: BinaryIO, kind: bytes, body: bytes) -> None:
    checksum = zlib.crc32(body, zlib.crc32(kind))
    file.writelines([struct.pack(">I4s", len(body), kind), body, struct.pack(">I", checksum)])


def _inflated(data: bytes) -> bytes | None:
    with contextlib.suppress(zlib.error):
        return zlib.decompressobj().decompress(data, _MOST_INFLATED)
    return None


def metadata_in(chunks: list[Chunk]) -> Metadata:
    single, texts, xmp = dict(chunks), [], None
    for kind, body in chunks:
        if kind == b"iTXt" and body.startswith(_XMP):
            compressed, text = body[len(_XMP)], body[len(_XMP) + 2 :].split(b"\0", 2)[-1]
            xmp = _inflated(text) if compressed else text
        elif kind in (b"tEXt", b"zTXt", b"iTXt"):
            texts.append((kind, body))
    x, y, in_metres = struct.unpack(">IIB", single.get(b"pHYs", bytes(9)))
    return Metadata(
        icc=_inflated(single.get(b"iCCP", b"").partition(b"\0")[2][1:]) or None,
        color_chunks=tuple(chunk for chunk in chunks if chunk[0] in _COLOR),
        exif=exif.bare(single.get(b"eXIf")),
        xmp=xmp,
        text_chunks=tuple(texts),
        dpi=(x / _METRE, y / _METRE) if in_metres and x and y else None,
    )


def chunks_for(metadata: Metadata) -> Iterator[Chunk]:
    yield from metadata.color_chunks
    if metadata.icc:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc)
    if metadata.dpi:
        yield b"pHYs", struct.pack(">IIB", *(round(dpi * _METRE) for dpi in metadata.dpi), 1)
    if metadata.exif:
        yield b"eXIf", metadata.exif
    if metadata.xmp:
        yield b"iTXt", _XMP + bytes(4) + metadata.xmp
    if metadata.comment:
        yield b"iTXt", _COMMENT + bytes(4) + metadata.comment.decode(errors="replace").encode()
    yield from metadata.text_chunks

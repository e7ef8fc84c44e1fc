"""The file formats: how each is recognised, and what it can hold.

Each has a module here with `read(file, reading) -> Header` and `write(file, picture, encoding)`.
"""

import importlib
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import BinaryIO

from ..picture import FileError

_COLORS = ("L", "LA", "RGB", "RGBA")
_TAGS = ("icc", "exif", "xmp")


@dataclass(frozen=True)
class Format:
    name: str
    extensions: tuple[str, ...]
    modes: tuple[str, ...] | None = _COLORS  # None: any, bands of data too
    bits: int | None = 8  # None: any dtype
    metadata: tuple[str, ...] = _TAGS
    frames: str | None = "animation"  # or "pages"
    longest_side: int = 2**31 - 1
    palettes: str | None = None  # what a palette's entries can hold: "RGB", "RGBA" or "keyed"

    @property
    def codec(self) -> ModuleType:
        return importlib.import_module(f".{self.name.lower()}", __name__)


FORMATS = {
    format.name.lower(): format
    for format in (
        Format(
            "PNG",
            (".png", ".apng"),
            bits=16,
            palettes="RGBA",
            metadata=(*_TAGS, "color_chunks", "text_chunks", "comment", "dpi"),
        ),
        Format(
            "JPEG",
            (".jpg", ".jpeg", ".jpe", ".jfif", ".mpo"),
            ("L", "RGB", "CMYK"),
            metadata=(*_TAGS, "iptc", "comment", "dpi"),
            frames=None,
            longest_side=65500,
        ),
        Format("WebP", (".webp",), ("RGB", "RGBA"), longest_side=16383),
        Format("AVIF", (".avif",), ("L", "RGB", "RGBA"), longest_side=32768),
        Format(
            "HEIC",
            (".heic", ".heif", ".hif"),
            ("RGB", "RGBA"),
            16,
            frames="pages",
            longest_side=32768,
        ),
        Format(
            "TIFF",
            (".tif", ".tiff"),
            None,
            None,
            (*_TAGS, "iptc", "comment", "dpi"),
            "pages",
            palettes="RGB",
        ),
        Format(
            "BMP", (".bmp",), ("L", "RGB", "RGBA"), metadata=("dpi",), frames=None, palettes="RGB"
        ),
        Format("GIF", (".gif",), metadata=("comment",), longest_side=65535, palettes="keyed"),
        Format("npy", (".npy",), None, None, (), "pages"),
    )
}
_BY_EXTENSION = {
    extension: format for format in FORMATS.values() for extension in format.extensions
}
_SIGNATURES = {
    "png": (b"\x89PNG\r\n\x1a\n",),
    "jpeg": (b"\xff\xd8\xff",),
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "bmp": (b"BM",),
    "gif": (b"GIF87a", b"GIF89a"),
    "npy": (b"\x93NUMPY",),
}


def by_extension(path: Path) -> Format | None:
    return _BY_EXTENSION.get(path.suffix.lower())


def extension_for(name: object) -> str:
    """The extension that a format's name, such as "jpg" or "TIFF", asks for."""
    extension = "." + str(name).lower().removeprefix(".")
    if extension not in _BY_EXTENSION:
        raise ValueError(f"format must be one of {', '.join(FORMATS)}, jpg or tif; got {name!r}")
    return extension


def by_content(file: BinaryIO) -> Format:
    start = file.read(64)
    file.seek(0)
    for name, signatures in _SIGNATURES.items():
        if start.startswith(signatures):
            return FORMATS[name]
    if start[:4] == b"RIFF" and start[8:12] == b"WEBP":
        return FORMATS["webp"]
    if start[4:8] == b"ftyp":
        brands = {start[k : k + 4] for k in range(8, min(int.from_bytes(start[:4]), 64), 4)}
        if brands & {b"avif", b"avis"}:
            return FORMATS["avif"]
        if brands & {b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1"}:
            return FORMATS["heic"]
    if not start:
        raise FileError("the file is empty")
    names = ", ".join(format.name for format in FORMATS.values())
    raise FileError(f"not an image: its content is none of {names}")

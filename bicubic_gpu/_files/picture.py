"""What a file holds, apart from its format."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from .._sampling.checks import Array

MODE_FOR_CHANNELS = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}


class FileError(Exception):
    """Why one file cannot be read or written, in words for its user."""


@dataclass(frozen=True, eq=False)
class Frame:
    """Upright pixels (H, W, C).

    `mode` is "L", "RGB" or "CMYK", then "A" for straight alpha or "a" for premultiplied. It is None
    for bands of data, and "P" for indices into `palette`, which is RGB or RGBA bytes.
    """

    pixels: Array
    mode: str | None
    milliseconds: float | None = None  # None for a still or a page
    palette: Array | None = None

    @property
    def size(self) -> tuple[int, int]:
        return self.pixels.shape[1], self.pixels.shape[0]

    @property
    def has_alpha(self) -> bool:
        return self.mode is not None and self.mode.endswith("A")


@dataclass(frozen=True)
class Metadata:
    icc: bytes | None = None
    color_chunks: tuple[tuple[bytes, bytes], ...] = ()  # PNG's
    exif: bytes | None = None  # from its TIFF header on
    xmp: bytes | None = None
    iptc: bytes | None = None
    text_chunks: tuple[tuple[bytes, bytes], ...] = ()  # PNG's
    comment: bytes | None = None
    dpi: tuple[float, float] | None = None

    def stripped(self) -> "Metadata":
        return Metadata(self.icc, self.color_chunks)


@dataclass(frozen=True, eq=False)
class Picture:
    frames: list[Frame]
    metadata: Metadata = Metadata()
    plays: int = 0  # of an animation; 0 is for ever
    # How the source was stored, for an output of the same format.
    habits: dict[str, object] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # what could not be kept

    @property
    def is_animation(self) -> bool:
        return len(self.frames) > 1 and self.frames[0].milliseconds is not None


class Reading(NamedTuple):
    """What the user says of how files are to be read."""

    layout: str | None = None  # of an npy array
    keep_palette: bool = False


class Header(NamedTuple):
    """What is known of a file before memory is spent on it."""

    sizes: list[tuple[int, int]]  # of each frame, upright
    decode: Callable[[], Picture]


@dataclass(frozen=True)
class Encoding:
    quality: int | None = None
    png_compression: int | None = None
    background: tuple[int, int, int] | None = None
    strip: bool = False

    @property
    def lossy_quality(self) -> int:
        return 90 if self.quality is None else self.quality

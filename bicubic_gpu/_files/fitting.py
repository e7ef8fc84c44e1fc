"""Making a picture fit a format, with a note for each thing that the format cannot hold."""

from dataclasses import replace
from typing import Any

import numpy as np

from . import conversion
from .formats import Format
from .picture import MODE_FOR_CHANNELS, Encoding, FileError, Frame, Metadata, Picture

_METADATA_NAMES = {
    "icc": "the ICC profile",
    "color_chunks": "the colour chunks",
    "exif": "EXIF",
    "xmp": "XMP",
    "iptc": "IPTC",
    "text_chunks": "the text chunks",
    "comment": "the comment",
}
_JPEG_SEGMENT_BYTES = 65500
_PAGE_MILLISECONDS = 100


def fitted(picture: Picture, format: Format, encoding: Encoding) -> Picture:
    notes = list(picture.notes)
    frames = _fit_frames(picture, format, notes)
    frames = _fit_palettes(frames, format, notes)
    metadata = picture.metadata.stripped() if encoding.strip else picture.metadata
    if format.modes is not None:
        before = frames[0].mode or ""
        frames = [_fit_pixels(frame, metadata.icc, format, encoding, notes) for frame in frames]
        if before.startswith(("L", "CMYK")) and str(frames[0].mode).startswith("RGB"):
            metadata = replace(metadata, icc=None)  # it has been applied
        if (
            format.frames == "animation"
            and len({(f.pixels.shape, f.pixels.dtype) for f in frames}) > 1
        ):
            raise FileError(
                f"{format.name} cannot hold pages that differ in size or kind; TIFF can"
            )
    metadata = _fit_metadata(metadata, format, notes)
    return replace(picture, frames=frames, metadata=metadata, notes=tuple(dict.fromkeys(notes)))


def _fit_frames(picture: Picture, format: Format, notes: list[str]) -> list[Frame]:
    frames = picture.frames
    if len(frames) == 1:
        return frames
    if format.frames is None:
        notes.append(f"{format.name} holds one frame: only the first of {len(frames)} is written")
        return frames[:1]
    if format.frames == "pages":
        if picture.is_animation:
            notes.append(f"{format.name} holds no delays: the frames are written as pages")
        return frames
    if not picture.is_animation:
        notes.append(f"{format.name} holds no pages: they are written as an animation")
        return [replace(frame, milliseconds=_PAGE_MILLISECONDS) for frame in frames]
    if format.name == "AVIF" and picture.plays:
        notes.append("AVIF is written with no loop count: it plays for ever")
    if format.name == "GIF" and any((frame.milliseconds or 0) % 10 for frame in frames):
        notes.append("GIF holds delays in steps of 10 ms: they are rounded")
    return frames


def _fit_palettes(frames: list[Frame], format: Format, notes: list[str]) -> list[Frame]:
    palettes = [frame.palette for frame in frames if frame.palette is not None]
    if not palettes:
        return frames
    if format.name == "npy":
        notes.append("npy holds no palette: the indices are written alone")
        return [replace(frame, mode=None, palette=None) for frame in frames]
    alphas = np.concatenate([palette[:, 3:].ravel() for palette in palettes])
    is_keyed = not (alphas % 255).any() and all((p[:, 3:] == 0).sum() < 2 for p in palettes)
    holds = {"RGBA": True, "keyed": is_keyed, "RGB": bool((alphas == 255).all()), None: False}
    one_for_all = all(np.array_equal(frame.palette, palettes[0]) for frame in frames)  # type: ignore[arg-type]
    in_bytes = all(frame.pixels.itemsize == 1 for frame in frames) and palettes[0].itemsize == 1
    if (
        holds[format.palettes]
        and (format.name == "TIFF" or in_bytes)
        and (one_for_all or format.name != "PNG")
    ):
        return frames
    notes.append(
        f"{format.name} cannot hold this palette: its colours are written, not its indices"
    )
    return list(map(conversion.without_palette, frames))


def _fit_pixels(
    frame: Frame, icc: bytes | None, format: Format, encoding: Encoding, notes: list[str]
) -> Frame:
    if frame.palette is not None:
        return frame
    modes, channels = format.modes or (), frame.pixels.shape[2]
    if frame.mode is None:
        if channels not in MODE_FOR_CHANNELS:
            raise FileError(f"{format.name} cannot hold {channels} channels; TIFF and npy can")
        frame = replace(frame, mode=MODE_FOR_CHANNELS[channels])
    frame = conversion.straightened(_fit_depth(frame, format, notes))
    if frame.mode == "CMYKA" or (frame.mode == "CMYK" and "CMYK" not in modes):
        way = "through its profile" if icc else "with no profile to go by"
        notes.append(f"{format.name} cannot hold {frame.mode}: converted to sRGB {way}")
        frame = conversion.in_srgb(frame, icc)
    background = encoding.background or (255, 255, 255)
    flattens = frame.has_alpha and "RGBA" not in modes
    stays_grey = len(set(background)) == 1 if flattens else frame.mode in modes
    if frame.mode in ("L", "LA") and not stays_grey:
        frame = conversion.in_srgb(frame, icc) if icc else conversion.in_color(frame)
    if flattens:
        if encoding.background is None and _least_alpha(frame) < 1:
            notes.append(f"{format.name} holds no transparency: laid over white")
        frame = conversion.flattened(frame, background)
    if format.name == "GIF":
        _note_gif_losses(frame, notes)
    return frame


def _least_alpha(frame: Frame) -> float:
    return float(frame.pixels[..., -1].min() / conversion.white_of(frame.pixels))


def _fit_depth(frame: Frame, format: Format, notes: list[str]) -> Frame:
    pixels, bits = frame.pixels, format.bits or 16
    dtype = pixels.dtype.newbyteorder("=")
    if dtype.kind == "f":
        notes.append(
            f"{format.name} holds no floats: 0 to 1 is written as {bits} bits, the rest clipped"
        )
        return replace(frame, pixels=conversion.to_bits(pixels, bits))
    if dtype not in (np.uint8, np.uint16):
        least, greatest = pixels.min(), pixels.max()
        if least < 0 or greatest >= 2**bits:
            raise FileError(
                f"{format.name} cannot hold {dtype} values from {least} to {greatest}; "
                "TIFF and npy can"
            )
        dtype = np.min_scalar_type(greatest)
    pixels = pixels.astype(dtype, copy=False)
    if dtype.itemsize == 2 and bits == 8:
        notes.append(f"{format.name} is written with 8 bits: 16 are rounded to 8")
        pixels = conversion.to_bits(pixels, 8)
    elif dtype.itemsize == 2 and format.name == "HEIC":
        notes.append("HEIC is written with 10 bits")
    return replace(frame, pixels=pixels)


def _note_gif_losses(frame: Frame, notes: list[str]) -> None:
    from .formats._pillow import to_pillow

    if to_pillow(frame).convert("RGB").getcolors(256 - frame.has_alpha) is None:
        notes.append("GIF holds 256 colours a frame: the colours are reduced")
    if frame.has_alpha and (frame.pixels[..., -1] % 255).any():
        notes.append("GIF holds no partial transparency: pixels are made opaque or clear")


def _fit_metadata(metadata: Metadata, format: Format, notes: list[str]) -> Metadata:
    def fits(name: str) -> bool:
        in_one_segment = format.name == "JPEG" and name != "icc"
        too_long = in_one_segment and len(getattr(metadata, name)) > _JPEG_SEGMENT_BYTES
        return name in format.metadata and not too_long

    lost = [name for name in _METADATA_NAMES if getattr(metadata, name) and not fits(name)]
    # A file with no colour tag is taken for sRGB, and a profile overrides the chunks.
    says_nothing = b"sRGB" in dict(metadata.color_chunks) or (metadata.icc and fits("icc"))
    if missed := [name for name in lost if not (name == "color_chunks" and says_nothing)]:
        notes.append(
            f"{format.name} cannot hold {', '.join(map(_METADATA_NAMES.__getitem__, missed))}"
        )
    blank: dict[str, Any] = {name: getattr(Metadata(), name) for name in lost}
    return replace(metadata, **blank)

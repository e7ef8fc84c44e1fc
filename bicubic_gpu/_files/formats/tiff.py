"""TIFF, with every page at its own depth."""

import io
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from ..._sampling.checks import Array
from .. import exif
from ..conversion import to_full_range
from ..picture import Encoding, FileError, Frame, Header, Metadata, Picture, Reading
from . import _tiff_exif
from ._pillow import as_bytes

_ORIENTATION, _XMP, _IPTC, _DESCRIPTION = 274, 700, 33723, 270
_GEOREFERENCE = (33550, 33922, 34264, 34735)
_COLOR_MODES = {
    PHOTOMETRIC.MINISWHITE: "L",
    PHOTOMETRIC.MINISBLACK: "L",
    PHOTOMETRIC.RGB: "RGB",
    PHOTOMETRIC.PALETTE: "RGB",
    PHOTOMETRIC.SEPARATED: "CMYK",
}
_PHOTOMETRICS = {"L": "minisblack", "P": "palette", "RGB": "rgb", "CMYK": "separated"}
_ALPHAS = {EXTRASAMPLE.UNASSALPHA: "A", EXTRASAMPLE.ASSOCALPHA: "a"}
_KEPT_COMPRESSIONS = (COMPRESSION.NONE, COMPRESSION.LZW, COMPRESSION.ZSTD, COMPRESSION.PACKBITS)
_CLASSIC_BYTES = 2**31  # past this, a file might outgrow 32-bit offsets


def read(file: BinaryIO, reading: Reading) -> Header:
    tiff = tifffile.TiffFile(file)
    everything = list(tiff.pages)
    _require_whole(tiff, everything)
    pages = [page for page in everything if not (page.is_reduced or page.is_mask)] or everything
    turns = [int(page.tags.valueof(_ORIENTATION, 1)) for page in pages]

    def decode() -> Picture:
        notes: tuple[str, ...] = ()
        if any(tag in pages[0].tags for tag in _GEOREFERENCE):
            notes = ("the georeferencing no longer fits the pixels, and is dropped",)
        frames = [_frame(page, turn, reading) for page, turn in zip(pages, turns, strict=True)]
        habits = {"compression": pages[0].compression}
        return Picture(frames, _metadata(file, pages[0], turns[0]), habits=habits, notes=notes)

    sizes = [(page.imagewidth, page.imagelength) for page in pages]
    return Header(list(map(exif.upright_size, sizes, turns)), decode)


def _require_whole(tiff: Any, pages: list[Any]) -> None:
    """tifffile would log what is missing, and go on with the rest."""
    handle = tiff.filehandle
    whole = bool(pages) and all(
        len(page.dataoffsets) and max(np.add(page.dataoffsets, page.databytecounts)) <= handle.size
        for page in pages
    )
    if whole:
        handle.seek(tiff.pages.next_page_offset)
        whole = not any(handle.read(tiff.tiff.offsetsize))
    if not whole:
        raise FileError("the TIFF is cut short or damaged")


def _frame(page: Any, turn: int, reading: Reading) -> Frame:
    color = _COLOR_MODES.get(page.photometric)
    if page.photometric == PHOTOMETRIC.YCBCR and page.compression == COMPRESSION.JPEG:
        color = "RGB"  # as it is decoded
    if color is None or page.imagedepth > 1:
        kind = getattr(page.photometric, "name", page.photometric) if color is None else "volume"
        raise FileError(f"a {kind} TIFF cannot be resampled; save it as grey, RGB or CMYK pages")
    planes = page.asarray(squeeze=False, maxworkers=1)[:, 0]  # (planes, H, W, samples)
    pixels: Array = np.moveaxis(planes, 0, 2).reshape(*planes.shape[1:3], -1)
    if page.photometric == PHOTOMETRIC.PALETTE and reading.keep_palette:
        indices = pixels[..., :1].astype(np.promote_types(pixels.dtype, np.uint8), copy=False)
        return Frame(exif.upright(indices, turn), "P", palette=_palette(page.colormap))
    if page.photometric == PHOTOMETRIC.PALETTE:
        pixels = _palette(page.colormap)[pixels[..., 0].astype(np.intp)]
    elif pixels.dtype.kind in "bu" and isinstance(page.bitspersample, int):
        pixels = to_full_range(pixels, page.bitspersample)
    if page.photometric == PHOTOMETRIC.MINISWHITE and pixels.dtype.kind == "u":
        pixels[..., 0] = ~pixels[..., 0]
    extra = pixels.shape[2] - len(color)
    # Some writers leave RGBA's alpha undeclared.
    declared = page.extrasamples or ([EXTRASAMPLE.UNASSALPHA] if color == "RGB" else [None])
    alpha = "" if extra == 0 else _ALPHAS.get(declared[0]) if extra == 1 else None
    return Frame(exif.upright(pixels, turn), None if alpha is None else color + alpha)


def _palette(colormap: Array) -> Array:
    high, low = np.divmod(colormap.T, 256)
    if not high.any():  # as some writers store it
        return np.asarray(low, np.uint8)
    return np.asarray(high, np.uint8) if ((low == high) | (low == 0)).all() else colormap.T


def _metadata(file: BinaryIO, page: Any, turn: int) -> Metadata:
    def raw(code: int) -> bytes | None:
        if code not in page.tags:
            return None
        file.seek(page.tags[code].valueoffset)
        return file.read(page.tags[code].valuebytecount)

    per_inch = {2: 1, 3: 2.54}.get(page.resolutionunit, 0)
    x, y = (per_inch * value for value in page.resolution)
    # These programs describe the array's shape there, which is about to change.
    describes_shape = page.is_shaped or page.is_imagej or page.is_ome
    return Metadata(
        icc=page.iccprofile,
        exif=_tiff_exif.block_from(file, page),
        xmp=raw(_XMP),
        iptc=raw(_IPTC),
        comment=None if describes_shape else as_bytes(page.description) or None,
        dpi=((y, x) if turn >= 5 else (x, y)) if min(x, y) > 1 else None,
    )


def _colormap(frame: Frame) -> Array | None:
    if frame.palette is None:
        return None
    colormap = np.zeros((3, 256**frame.pixels.itemsize), np.uint16)
    colors = frame.palette[:, :3].T.astype(np.uint16)
    colormap[:, : len(frame.palette)] = colors * (257 if frame.palette.itemsize == 1 else 1)
    return colormap


def write(file: BinaryIO, picture: Picture, encoding: Encoding) -> None:
    metadata, compression = picture.metadata, picture.habits.get("compression")
    if compression not in _KEPT_COMPRESSIONS:
        compression = COMPRESSION.ADOBE_DEFLATE
    big = sum(frame.pixels.nbytes for frame in picture.frames) > _CLASSIC_BYTES
    blocks = {_XMP: metadata.xmp, _IPTC: metadata.iptc}
    tags = [(code, "B", len(block), block, True) for code, block in blocks.items() if block]
    if metadata.exif:
        tags += [tag for tag in _tiff_exif.page_tags(metadata.exif) if not (big and tag[1] == "I")]
    encoded = io.BytesIO()
    with tifffile.TiffWriter(encoded, bigtiff=big, byteorder="<") as tiff:
        for index, frame in enumerate(picture.frames):
            color, pixels = (frame.mode or "L").rstrip("Aa"), frame.pixels
            alpha = [kind for kind, letter in _ALPHAS.items() if frame.mode == color + letter]
            predicts = compression not in (COMPRESSION.NONE, COMPRESSION.PACKBITS)
            tiff.write(
                pixels[..., 0] if pixels.shape[2] == 1 else pixels,
                photometric=_PHOTOMETRICS[color],
                planarconfig=None if pixels.shape[2] == 1 else "contig",
                extrasamples=alpha or [EXTRASAMPLE.UNSPECIFIED] * (pixels.shape[2] - len(color)),
                colormap=_colormap(frame),
                compression=compression,
                predictor=predicts and pixels.dtype.kind in "iu" and pixels.itemsize <= 2,
                iccprofile=metadata.icc,
                resolution=metadata.dpi,
                description=metadata.comment if index == 0 else None,
                extratags=tags if index == 0 else None,
                software=False,
                metadata=None,
                maxworkers=1,
            )
    if metadata.exif:
        _tiff_exif.append_directories(encoded, metadata.exif)
    file.write(encoded.getbuffer())

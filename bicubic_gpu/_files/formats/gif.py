"""GIF. Frames are written one by one, since Pillow's own writer joins those that are alike."""

from typing import Any, BinaryIO

import numpy as np
from PIL import GifImagePlugin, Image

from ..picture import Encoding, Frame, Header, Picture, Reading
from ._pillow import header_of, to_pillow

_CLEAR = 255  # the palette's entry for transparency
_LEAVE, _ERASE = 1, 2  # what becomes of a frame when the next is due


def read(file: BinaryIO, reading: Reading) -> Header:
    image = GifImagePlugin.GifImageFile(file)
    repeats = image.info.get("loop")  # after the first play
    return header_of(image, reading, plays=1 if repeats is None else repeats and repeats + 1)


def write(file: BinaryIO, picture: Picture, encoding: Encoding) -> None:
    settings: dict[str, Any] = {"comment": picture.metadata.comment, "duration": 1}  # GIF89a
    if picture.is_animation and picture.plays != 1:
        settings["loop"] = min(max(picture.plays - 1, 0), 2**16 - 1)
    for index, frame in enumerate(picture.frames):
        indexed, clear = _indexed(frame), _clear_index(frame)
        if index == 0:
            settings["background"] = clear or 0
            file.writelines(GifImagePlugin.getheader(indexed.copy(), None, settings)[0])
        control: dict[str, Any] = {} if clear is None else {"transparency": clear}
        if picture.is_animation:
            control["disposal"] = _LEAVE if clear is None else _ERASE
            control["duration"] = min(round(frame.milliseconds or 0, -1), 655350)
        file.writelines(GifImagePlugin.getdata(indexed, include_color_table=True, **control))
    file.write(b";")


def _clear_index(frame: Frame) -> int | None:
    if frame.palette is None:
        return _CLEAR if frame.has_alpha else None
    return next(iter(np.flatnonzero(frame.palette[:, 3:] == 0).tolist()), None)


def _indexed(frame: Frame) -> Image.Image:
    if frame.palette is not None:
        indexed = to_pillow(frame)
        indexed.putpalette(frame.palette[:, :3].tobytes().ljust(768, b"\0"))
        return indexed
    indexed = to_pillow(frame).convert("RGB").quantize(255 if frame.has_alpha else 256)
    palette = indexed.getpalette() or []
    indexed.putpalette(palette + [0] * (768 - len(palette)))
    if frame.has_alpha:
        indexed.paste(_CLEAR, mask=Image.fromarray(np.asarray(frame.pixels[..., -1] < 128)))
    return indexed

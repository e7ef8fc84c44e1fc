"""Radiance's RGBE pictures."""

import re
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np

from ..metadata import LINEAR, exif, named
from ..picture import Encoding, FileError, Frame, Header, Picture, Reading
from ._parts import Inventory

_HEAD = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n"
# The order of the scan lines, as an EXIF orientation.
_TURNS = {
    b"-Y+X": 1,
    b"-Y-X": 2,
    b"+Y-X": 3,
    b"+Y+X": 4,
    b"+X-Y": 5,
    b"-X-Y": 6,
    b"-X+Y": 7,
    b"+X+Y": 8,
}


def read(file: BinaryIO, reading: Reading) -> Header:
    head, _, rest = file.read().partition(b"\n\n")
    found, size = Inventory(), re.match(rb"([-+][XY]) +(\d+) +([-+][XY]) +(\d+)\r?\n", rest)
    if not size:
        raise FileError("the Radiance HDR is cut short or damaged: it gives no size")
    for line in head.splitlines()[1:]:
        if not line.startswith(b"FORMAT="):
            name = f"the header's {named(line.partition(b'=')[0][:24])}"
            found.add(name, "Radiance HDR", line, shows_view=line.startswith(b"VIEW="))
        elif b"rgbe" not in line:
            raise FileError(f"its samples are {named(line[7:40])}, and only RGBE is read")
    rows, columns, turn = int(size[2]), int(size[4]), _TURNS[size[1] + size[3]]

    def decode() -> Picture:
        plain = _HEAD + b"\n-Y %d +X %d\n" % (rows, columns) + rest[size.end() :]
        pixels = exif.upright(imagecodecs.rgbe_decode(plain), turn)
        return Picture([Frame(pixels, "RGB", metadata=replace(found.metadata(turn), label=LINEAR))])

    return Header([exif.upright_size((columns, rows), turn)], decode)


def write(file: BinaryIO, picture: Picture, encoding: Encoding) -> None:
    light = np.clip(np.nan_to_num(picture.frames[0].pixels), 0, 1e38)  # all that it can hold
    data = imagecodecs.rgbe_encode(np.ascontiguousarray(light, np.float32), header=True)
    lines = b"".join(line + b"\n" for line in picture.metadata.contents("Radiance HDR"))
    file.write(_HEAD + lines + b"\n" + data.partition(b"\n\n")[2])

"""Truevision's TGA."""

import io
from typing import BinaryIO

from PIL import TgaImagePlugin

from ..picture import Encoding, Header, Picture, Reading
from ._parts import Inventory
from ._pillow import encoded, header_of


def read(file: BinaryIO, reading: Reading) -> Header:
    data, found = file.read(), Inventory()
    image = TgaImagePlugin.TgaImageFile(io.BytesIO(data))
    if identity := image.info.get("id_section"):
        found.add("the image's ID", "TGA", identity)
    if data.endswith(b"TRUEVISION-XFILE.\0"):
        for name, offset in ("extension", data[-26:-22]), ("developer", data[-22:-18]):
            if any(offset):
                found.add(f"the {name} area")
    if data[16] == 16 and image.mode == "RGBA":
        found.lose("the depth of 5 bits, which is scaled to 8")
    return header_of(
        image, reading, found.metadata(), habits={"tga": image.info.get("compression")}
    )


def write(file: BinaryIO, picture: Picture, encoding: Encoding) -> None:
    identity = b"".join(picture.metadata.contents("TGA"))
    options = {"id_section": identity, "compression": picture.habits.get("tga")}
    file.write(encoded(picture.frames[0], "TGA", **options))

"""Files of every format that hold as much as the format can, each part with a mark of its own."""

import io
import struct
import zlib

import imagecodecs
import numpy as np
import tifffile
from PIL import Image, ImageCms
from support import need_module, smooth

PIXELS = smooth((24, 32, 3))
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()[:-4] + b"wide"


def xmp(attributes="", body=""):
    namespace = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
    return (
        f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{namespace}">'
        f"<rdf:Description {attributes}>{body}</rdf:Description></rdf:RDF></x:xmpmeta>"
    ).encode()


def exif_with(tags):
    exif = Image.Exif()
    exif.update(tags)
    return exif.tobytes()


XMP, EXIF = xmp('dc:source="XMP-MARK"'), exif_with({271: "EXIF-MARK"})
TAGS = {"icc_profile": PROFILE, "exif": EXIF, "xmp": XMP}
# For each part: bytes that an output has if it carries the part, and a word of the note if not.
TAGGED = [(b"EXIF-MARK", "EXIF"), (b"XMP-MARK", "XMP")]
COMMENT, TAIL = (b"COMMENT-MARK", "comment"), (b"TAIL-MARK", "bytes after")
UNKNOWN = b"UNKNOWN-MARK", "zzZz"


def by_pillow(format, pixels=PIXELS, **options):
    memory = io.BytesIO()
    (pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels)).save(
        memory, format, **options
    )
    return memory.getvalue()


def segment(marker, body):
    return struct.pack(">BBH", 255, marker, len(body) + 2) + body


def box(kind, body):
    return struct.pack(">I4s", len(body) + 8, kind) + body


def chunk(kind, body):
    return struct.pack(">I4s", len(body), kind) + body + zlib.crc32(kind + body).to_bytes(4)


def with_chunks(png, *chunks):
    return png[:33] + b"".join(chunk(*one) for one in chunks) + png[33:]


def resource(code, body):
    return b"8BIM" + struct.pack(">HHI", code, 0, len(body)) + body + bytes(len(body) % 2)


def png():
    chunks = (
        (b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + XMP),
        (b"tEXt", b"a\0TEXT-MARK"),
        UNKNOWN_PART,
    )
    data = with_chunks(by_pillow("PNG", exif=EXIF, icc_profile=PROFILE), *chunks) + TAIL[0]
    return data, [*TAGGED, (b"TEXT-MARK", "text"), UNKNOWN, TAIL]


UNKNOWN_PART = b"zzZz", UNKNOWN[0]


def jpg():
    resources = b"Photoshop 3.0\0" + resource(0x404, b"IPTC-MARK") + resource(2000, b"PATH-MARK")
    more = b"http://ns.adobe.com/xmp/extension/\0" + bytes(40) + b"MORE-MARK"
    extra = segment(0xED, resources) + segment(0xE1, more) + segment(0xE9, b"\0".join(UNKNOWN_PART))
    data = by_pillow("JPEG", comment=COMMENT[0], extra=extra, **TAGS) + TAIL[0]
    parts = (b"IPTC-MARK", "IPTC"), (b"PATH-MARK", "paths"), (b"MORE-MARK", "extended XMP")
    return data, [*TAGGED, *parts, COMMENT, UNKNOWN, TAIL]


def webp():
    body = by_pillow("WEBP", **TAGS)[8:] + b"zzZz" + struct.pack("<I", 12) + UNKNOWN[0]
    return b"RIFF" + struct.pack("<I", len(body)) + body + TAIL[0], [*TAGGED, UNKNOWN, TAIL]


def avif():
    return by_pillow("AVIF", **TAGS) + box(*UNKNOWN_PART), [*TAGGED, UNKNOWN]


def heic():
    need_module("pillow_heif").register_heif_opener()
    data = by_pillow("HEIF", thumbnails=[16], **TAGS) + box(*UNKNOWN_PART)
    return data, [*TAGGED, UNKNOWN, (b"thmb", "thumbnail")]


def tif():
    memory, texts = io.BytesIO(), {271: "EXIF-MARK", 65001: "UNKNOWN-MARK", 34737: "GEO-MARK|"}
    tags = [(code, "s", 0, text) for code, text in texts.items()] + [(700, "B", len(XMP), XMP)]
    with tifffile.TiffWriter(memory) as tiff:
        tiff.write(PIXELS, description=COMMENT[0], extratags=tags, metadata=None)
        tiff.write(PIXELS[::2, ::2], subfiletype=1, software="SMALL-MARK", metadata=None)
    parts = (UNKNOWN[0], "65001"), (b"GEO-MARK", "georeferencing"), (b"SMALL-MARK", "reduced")
    return memory.getvalue(), [*TAGGED, COMMENT, *parts]


def gif():
    data = by_pillow("GIF", comment=COMMENT[0])[:-1] + b"!\xff\x0bzzZz    1.0\x0c" + UNKNOWN[0]
    return data + b"\0;" + TAIL[0], [COMMENT, UNKNOWN, TAIL]


def bmp():
    return by_pillow("BMP") + TAIL[0], [TAIL]


def npy():
    memory = io.BytesIO()
    np.save(memory, PIXELS)
    return memory.getvalue() + TAIL[0], [TAIL]


def tga():
    return by_pillow("TGA", id_section=b"ID-MARK"), [(b"ID-MARK", "ID")]


def ppm():
    return b"P6\n# COMMENT-MARK\n32 24 255\n" + PIXELS.tobytes() + TAIL[0], [COMMENT, TAIL]


def pam():
    head = b"P7\nWIDTH 32\nHEIGHT 24\nDEPTH 3\nMAXVAL 255\nTUPLTYPE RGB\n# COMMENT-MARK\nENDHDR\n"
    return head + PIXELS.tobytes(), [COMMENT]


def pfm():
    return b"PF\n32 24\n2.625\n" + (PIXELS[::-1] / 255).astype(">f4").tobytes(), [
        (b"2.625", "scale")
    ]


def jp2():
    uuid = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
    return by_pillow("JPEG2000") + box(b"uuid", uuid + XMP) + box(*UNKNOWN_PART), [
        TAGGED[1],
        UNKNOWN,
    ]


def j2k():
    return by_pillow("JPEG2000", no_jp2=True), []


def qoi():
    return by_pillow("QOI") + TAIL[0], [TAIL]


def dds():
    return by_pillow("DDS", pixel_format="DXT1"), [(b"DXT1", "block compression")]


def jxl():
    data = bytes(imagecodecs.jpegxl_encode(PIXELS, lossless=True, usecontainer=True))
    return data + box(b"Exif", bytes(4) + EXIF[6:]) + box(b"xml ", XMP) + box(*UNKNOWN_PART), [
        *TAGGED,
        UNKNOWN,
    ]


LIGHT = (((PIXELS / 255 + 0.055) / 1.055) ** 2.4).astype("f4")


def hdr():
    data = imagecodecs.rgbe_encode(LIGHT, header=True)
    return data.replace(b"FORMAT", b"zzZz=UNKNOWN-MARK\nFORMAT"), [UNKNOWN]


def exr():
    memory, channels = io.BytesIO(), {"RGB": LIGHT}
    need_module("OpenEXR").File({"zzZz": "UNKNOWN-MARK"}, channels).write(memory)
    return memory.getvalue(), [UNKNOWN]


SAMPLES = {
    make.__name__: make
    for make in (
        png,
        jpg,
        webp,
        avif,
        heic,
        tif,
        gif,
        bmp,
        npy,
        tga,
        ppm,
        pam,
        pfm,
        jp2,
        j2k,
        qoi,
        dds,
        jxl,
        hdr,
        exr,
    )
}

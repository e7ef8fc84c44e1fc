"""The formats from TGA down, in both directions, against other programs."""

import struct

import imagecodecs
import numpy as np
import pytest
from PIL import Image
from support import difference, need_module, need_tool, noise, run, smooth

from bicubic_gpu import resize_files

ADOBE_RGB, GREEN = bytes(imagecodecs.cms_profile("adobergb")), (60, 160, 90)


def by_openimageio(path, dtype=None):
    oiio = need_module("OpenImageIO")
    (settings := oiio.ImageSpec()).attribute("oiio:UnassociatedAlpha", 1)
    file = oiio.ImageInput.open(str(path), settings)
    assert file, oiio.geterror()
    return file.read_image(
        np.dtype(dtype).name.replace("float16", "half").replace("float32", "float")
        if dtype
        else "float"
    )


@pytest.fixture
def read(convert):
    """Our pixels of a file, (H, W, C)."""
    return lambda path: np.atleast_3d(np.load(convert(path, "npy", scale=1).output))


@pytest.mark.parametrize(
    ("extension", "dtype", "channels"),
    [
        *(("tga", "u1", count) for count in (1, 3, 4)),
        *((name, dtype, 3) for name in ("ppm", "jxl") for dtype in ("u1", "u2")),
        *(("jxl", "u1", count) for count in (1, 4)),
        ("pgm", "u2", 1),
        ("pfm", "f4", 3),
        ("exr", "f2", 3),
        ("exr", "f4", 1),
        ("hdr", "f4", 3),
    ],
)
def test_what_openimageio_writes_is_read_and_what_we_write_it_reads(
    tmp_path, convert, read, extension, dtype, channels
):
    oiio, pixels = need_module("OpenImageIO"), noise((19, 27, channels), dtype)
    spec = oiio.ImageSpec(
        27, 19, channels, {"u1": "uint8", "u2": "uint16", "f2": "half", "f4": "float"}[dtype]
    )
    spec.attribute("oiio:UnassociatedAlpha", 1)
    file = oiio.ImageOutput.create(path := str(tmp_path / f"a.{extension}"))
    assert file.open(path, spec) and file.write_image(pixels) and file.close()
    theirs, shared_exponent = by_openimageio(path, dtype), 2**-7 * (extension == "hdr")
    assert difference(read(path), theirs) <= shared_exponent
    assert (
        difference(by_openimageio(convert(path, scale=1).output, dtype), theirs) <= shared_exponent
    )


def tga(kind, depth, flags, body, color_map=(0, 0, 0), size=(4, 2)):
    return (
        struct.pack("<3B2HB4x2H2B", 0, color_map[1] > 0, kind, *color_map, *size, depth, flags)
        + body
    )


def with_alpha_kind(data, kind):
    return (
        data
        + bytes(494)
        + bytes([kind])
        + struct.pack("<II", len(data), 0)
        + b"TRUEVISION-XFILE.\0"
    )


BGR = bytes([40, 120, 200])
TGAS = {
    "an unused fourth byte": (tga(2, 32, 0, (BGR + b"\0") * 8), (200, 120, 40)),
    "alpha that the header does not count": (
        tga(2, 32, 0, (BGR + b"\x80") * 8),
        (200, 120, 40, 128),
    ),
    "alpha that the extension disowns": (
        with_alpha_kind(tga(2, 32, 8, (BGR + b"\1") * 8), 2),
        (200, 120, 40),
    ),
    "premultiplied": (
        with_alpha_kind(tga(2, 32, 8, bytes([0, 40, 80, 85]) * 8), 4),
        (240, 120, 0, 85),
    ),
    "a run across rows": (tga(10, 24, 0, b"\x87" + BGR), (200, 120, 40)),
    "15 bits": (tga(2, 15, 0, b"\0\x7c" * 8), (255, 0, 0)),
    "16 bits, all set": (tga(2, 16, 1, b"\0\xfc" * 8), (255, 0, 0, 255)),
    "16 bits, none set": (tga(2, 16, 1, b"\0\x7c" * 8), (255, 0, 0)),
    "a palette from entry 5": (tga(1, 8, 0, BGR + b"\0" + b"\5" * 8, (5, 1, 32)), (200, 120, 40)),
    "a palette that is not used": (tga(2, 24, 0, bytes(3) + BGR * 8, (0, 1, 24)), (200, 120, 40)),
}


@pytest.mark.parametrize("name", TGAS)
def test_a_tga_shows_its_picture(written, convert, name):
    data, pixel = TGAS[name]
    assert (
        Image.open(convert(written("a.tga", data), "png", scale=1).output).getpixel((3, 1)) == pixel
    )


@pytest.mark.parametrize("corner", range(4))
def test_a_tga_starts_in_any_corner(written, read, corner):
    path = written("a.tga", tga(3, 8, corner << 4, bytes(range(8))))
    assert (read(path)[..., 0] == Image.open(path)).all()


def dds(body, number=None, code=b"DX10", flags=4, bits=0, masks=(0, 0, 0, 0)):
    header = struct.pack(
        "<4s7I44x2I4s5I5I",
        b"DDS ",
        124,
        0x1007,
        6,
        10,
        0,
        0,
        0,
        32,
        flags,
        code,
        bits,
        *masks,
        0x1000,
        0,
        0,
        0,
        0,
    )
    return header + (struct.pack("<5I", number, 3, 0, 1, 0) if number else b"") + body


NOISE = noise(2000, "u1").tobytes()
BY_MASKS = {"code": bytes(4), "flags": 0x41}
DDS = {
    **{
        number: dds(NOISE, number)
        for number in (28, 29, 71, 72, 74, 75, 77, 78, 80, 87, 91, 95, 96, 98, 99, 24, 56)
    },
    **{code: dds(NOISE, code=code.encode()) for code in ("DXT1", "DXT3", "DXT5", "ATI1", "ATI2")},
    "A8L8": dds(NOISE, code=bytes(4), flags=0x20001, bits=16, masks=(255, 0, 0, 0xFF00)),
    "A4R4G4B4": dds(NOISE, bits=16, masks=(0xF00, 0xF0, 15, 0xF000), **BY_MASKS),
    "A1R5G5B5": dds(NOISE, bits=16, masks=(0x7C00, 0x3E0, 31, 0x8000), **BY_MASKS),
}


@pytest.mark.parametrize("name", DDS)
def test_a_dds_has_the_values_that_openimageio_finds(written, convert, read, name):
    path = written("a.dds", DDS[name])
    ours, theirs = read(path), by_openimageio(path)
    white, channels = 1 if ours.dtype.kind == "f" else np.iinfo(ours.dtype).max, theirs.shape[2]
    assert difference(ours[..., :channels] / white, theirs) <= 1.01 / 255
    again = convert(path, scale=1).output
    assert (read(again) == ours).all()
    if ours.dtype == "u1":
        assert (by_openimageio(again, "u1") == ours).all()


@pytest.mark.parametrize(
    ("number", "pixel", "expected"),
    [
        (10, np.float16([0.5, 2, 900, 1]).tobytes(), [0.5, 2, 900, 1]),
        (6, np.float32([0.5, 2, 1e9]).tobytes(), [0.5, 2, 1e9]),
        (11, np.uint16([1, 2, 300, 65535]).tobytes(), [1, 2, 300, 65535]),
        (26, struct.pack("<I", 15 << 6 | (16 << 6 | 32) << 11 | 14 << 5 << 22), [1, 3, 0.5]),
        (67, struct.pack("<I", 256 | 128 << 9 | 3 << 18 | 17 << 27), [2, 1, 3 / 128]),
        (51, np.int8([-127, 5]).tobytes(), [1, 133, 128]),
        (84, bytes([100, 156]) + bytes(6), [228, 228, 128]),
        (88, bytes([1, 2, 3, 0]), [3, 2, 1]),
    ],
)
def test_a_deep_or_signed_dds_keeps_its_values(written, convert, read, number, pixel, expected):
    path = written("a.dds", dds(pixel * 60, number))
    for one in path, convert(path, scale=1).output:
        assert read(one)[5, 9].tolist() == expected


@pytest.mark.parametrize(
    ("name", "data", "kind"),
    [
        ("a.dds", dds(NOISE, 103), "DXGI format 103"),
        ("a.dds", dds(NOISE, code=b"UYVY"), "UYVY"),
        ("a.tga", tga(32, 8, 0, NOISE), "Huffman"),
        ("a.hdr", b"#?RADIANCE\nFORMAT=ascii\n\n-Y 1 +X 1\n1", "ascii"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_sound_file_of_another_kind_is_called_unsupported(written, tmp_path, name, data, kind):
    (result,) = resize_files(written(name, data), tmp_path / "out", scale=2)
    assert result.error.startswith("unsupported") and kind in result.error


def in_srgb(path):
    image = Image.open(path)
    if not (profile := image.info.get("icc_profile")):
        return image.getpixel((8, 8))
    spaces = {"colorspace": "rgb", "outcolorspace": "rgb"}
    return imagecodecs.cms_transform(
        np.asarray(image), profile, imagecodecs.cms_profile("srgb"), **spaces
    )[8, 8]


@pytest.mark.parametrize("distance", [0, 1])
@pytest.mark.parametrize("color", [GREEN[::-1], (9, 12, 14)], ids=["bright", "dark"])
def test_a_jpeg_xls_profile_counts_once(saved, convert, tmp_path, distance, color):
    source = saved(Image.new("RGB", (16, 16), color), "a.png", icc_profile=ADOBE_RGB)
    assert run(need_tool("cjxl"), source, tmp_path / "b.jxl", "-d", distance).returncode == 0
    assert difference(in_srgb(convert(tmp_path / "b.jxl", "png").output), in_srgb(source)) <= 2
    ours = convert(source, "jxl").output
    assert run(need_tool("djxl"), ours, tmp_path / "c.png").returncode == 0
    assert difference(in_srgb(tmp_path / "c.png"), in_srgb(source)) <= 2


def test_a_lossy_jpeg_xl_with_a_profile_keeps_its_alpha(saved, convert, tmp_path):
    source = saved(Image.new("RGBA", (16, 16), (*GREEN, 77)), "a.png", icc_profile=ADOBE_RGB)
    assert run(need_tool("cjxl"), source, tmp_path / "b.jxl", "-d", 1).returncode == 0
    assert Image.open(convert(tmp_path / "b.jxl", "png").output).getpixel((8, 8))[3] == 77


@pytest.mark.parametrize("mode", ["RGB", "RGBA", "L"])
def test_a_jpeg_2000s_profile_is_carried_and_not_applied(saved, convert, mode):
    profile = ADOBE_RGB if mode != "L" else bytes(imagecodecs.cms_profile("gray", gamma=1.8))
    image = Image.new("RGB", (16, 16), GREEN).convert(mode)
    scan = convert(saved(image, "a.png", icc_profile=profile), "jp2", scale=1).output
    back = Image.open(convert(scan, "png", scale=1).output)
    assert back.tobytes() == image.tobytes() and back.info["icc_profile"] == profile


@pytest.mark.parametrize(
    "flags", ["", "-r 20 -I", "-t 32,32 -n 3 -p RPCL", "-d 3,5", "-mct 0 -SOP -EPH"]
)
@pytest.mark.parametrize("extension", ["jp2", "j2k"])
def test_openjpegs_variants_are_read_as_it_reads_them(
    saved, tmp_path, convert, read, flags, extension
):
    source, path = saved(Image.fromarray(smooth((70, 90, 3))), "a.ppm"), tmp_path / f"b.{extension}"
    assert run(need_tool("opj_compress"), "-i", source, "-o", path, *flags.split()).returncode == 0
    assert run("opj_decompress", "-i", path, "-o", tmp_path / "c.ppm").returncode == 0
    assert (read(path) == Image.open(tmp_path / "c.ppm")).all()
    run("opj_decompress", "-i", convert(path, scale=1).output, "-o", tmp_path / "d.ppm")
    assert (tmp_path / "d.ppm").read_bytes() == (tmp_path / "c.ppm").read_bytes()
    path.write_bytes(path.read_bytes()[:-40])
    assert "cut short" in resize_files(path, tmp_path / "cut", scale=1)[0].error


def test_qoi_agrees_with_pillow(saved, convert):
    pixels = noise((19, 27, 4), "u1") // 64 * 85
    assert (
        difference(
            Image.open(convert(saved(Image.fromarray(pixels), "a.qoi"), scale=1).output), pixels
        )
        == 0
    )

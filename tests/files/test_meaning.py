"""Samples keep their meaning: depth, alpha, colour labels and palettes, in every format."""

import io
import re
import struct

import cv2
import imagecodecs
import numpy as np
import pytest
import tifffile
from files.samples import PIXELS, by_pillow, with_chunks
from PIL import Image, ImageCms
from support import difference, need_module, noise, python, smooth

from bicubic_gpu._files.formats._jpegxl_header import parsed


def by_opencv(path):
    return cv2.imread(str(path), cv2.IMREAD_UNCHANGED)[..., ::-1]


def jpegxl(path):
    return imagecodecs.jpegxl_decode(path.read_bytes())


@pytest.mark.parametrize(
    ("extension", "dtype", "channels", "oracle"),
    [
        *(
            (name, "u1", c, Image.open)
            for name in ("tga", "dds", "jp2", "j2k")
            for c in (1, 2, 3, 4)
        ),
        *(("qoi", "u1", c, Image.open) for c in (3, 4)),
        ("pgm", "u2", 1, Image.open),
        ("pfm", "f4", 1, Image.open),
        *(
            (name, dtype, 3, by_opencv)
            for name, dtype in [("ppm", "u2"), ("jp2", "u2"), ("pfm", "f4")]
        ),
        ("pam", "u2", 4, None),
        *(("jxl", dtype, c, jpegxl) for dtype in ("u1", "u2", "f4") for c in (1, 2, 4)),
    ],
)
def test_a_format_is_lossless_by_default(tmp_path, convert, extension, dtype, channels, oracle):
    pixels = noise((9, 11, channels), dtype).squeeze()
    np.save(tmp_path / "a.npy", pixels)
    result = convert(tmp_path / "a.npy", extension, scale=1)
    assert result.notes == ()
    if oracle:
        np.testing.assert_array_equal(oracle(result.output), pixels)
    back = convert(result.output, "npy", scale=1)
    np.testing.assert_array_equal(np.load(back.output), pixels, strict=True)


@pytest.mark.parametrize("text", [b"P1 3 1 010", b"P2\n3 1 # why\n9 9 0 9", b"P4 3 1\n\x40"])
def test_netpbms_plain_and_one_bit_forms_are_read(written, convert, text):
    assert np.load(convert(written("a.pnm", text), "npy", scale=1).output).tolist() == [
        [255, 0, 255]
    ]


TWELVE_BITS = (65 * np.arange(64)).astype("u2").reshape(8, 8)


@pytest.mark.parametrize("target", ["tif", "pgm", "jp2", "jxl"])
def test_twelve_bits_stay_twelve_bits(written, convert, target):
    source = written("a.pgm", b"P5 8 8 4095\n" + TWELVE_BITS.astype(">u2").tobytes())
    result = convert(source, target, scale=1)
    back = convert(result.output.rename(source.with_name(f"b.{target}")), "pgm", scale=1)
    assert back.output.read_bytes() == b"P5\n8 8\n4095\n" + TWELVE_BITS.astype(">u2").tobytes()
    assert result.notes == back.notes == ()
    assert convert(source, "png").notes == ("levels from 0 to 4095 are scaled to 16 bits",)


@pytest.mark.parametrize(("bits", "written_with"), [(10, 10), (12, 12), (16, 12)])
def test_a_deep_source_gives_a_deep_avif(written, convert, bits, written_with):
    levels = (smooth((32, 32, 3), "f8") * (2**bits - 1)).astype(">u2")
    source = written("a.ppm", b"P6 32 32 %d\n" % (2**bits - 1) + levels.tobytes())
    found = imagecodecs.avif_decode(
        convert(source, "avif", scale=1, quality=100).output.read_bytes()
    )
    assert difference(found / (2**written_with - 1), levels / (2**bits - 1)) < 1e-3


def cicp_in(path):
    data = path.read_bytes()
    if path.suffix == ".jxl":
        return parsed(data.partition(b"jxlc")[2]).cicp
    return tuple(map(ord, re.search(rb"(?:cICP|colrnclx\0)(.)\0?(.)", data, re.DOTALL).groups()))


def labelled_png(primaries, transfer, color):
    png = imagecodecs.png_encode(np.full((32, 32, 3), np.multiply(color, 65535), "u2"))
    levels = b"cLLI", struct.pack(">II", 10**7, 4 * 10**6)
    return with_chunks(
        png, (b"cICP", bytes([primaries, transfer, 0, 1])), *[levels] * (transfer == 16)
    )


@pytest.mark.parametrize("target", ["png", "avif", "heic", "jxl"])
@pytest.mark.parametrize("extension", ["png", "avif", "heic", "jxl"])
def test_an_hdr_label_is_carried(written, convert, extension, target):
    need_module("pillow_heif")
    source = written("a.png", labelled_png(9, 16, (0.5, 0.3, 0.3)))
    source = convert(source, extension).output.rename(source.with_name(f"b.{extension}"))
    output = convert(source, target).output
    assert cicp_in(output) == (9, 16)
    assert (b"clli" in output.read_bytes().lower()) == ("jxl" not in (extension, target))


def test_hdr_is_converted_where_it_cannot_be_said(written, convert):
    result = convert(written("a.png", labelled_png(9, 16, [0.4196] * 3)), "bmp")  # 40 nits of 203
    assert difference(Image.open(result.output).getpixel((0, 0)), [123] * 3) <= 1
    assert "HDR colours are converted" in result.notes[0]


def test_a_wide_gamut_label_becomes_a_profile_and_a_profile_is_applied_at_last(written, convert):
    source = written("a.png", labelled_png(12, 13, (0.8, 0.4, 0.2)))
    tagged = convert(source, "jpg", quality=100).output.rename(source.with_name("b.jpg"))
    image, srgb = Image.open(tagged), ImageCms.createProfile("sRGB")
    shown = ImageCms.profileToProfile(image, io.BytesIO(image.info["icc_profile"]), srgb)
    in_srgb = 219, 94, 31  # by the published matrix from Display P3
    assert difference(shown.getpixel((0, 0)), in_srgb) <= 3
    for path in source, tagged:
        assert difference(Image.open(convert(path, "tga").output).getpixel((0, 0)), in_srgb) <= 3


def test_a_render_keeps_its_light_its_passes_and_its_window(tmp_path, convert):
    exr, ids = need_module("OpenEXR"), np.uint32([[7, 2**31 + 1]] * 2)
    window = {
        "displayWindow": ((0, 0), (3, 1)),
        "dataWindow": ((2, 0), (3, 1)),
        "owner": "a studio",
    }
    channels = {"RGBA": np.full((2, 2, 4), (9, 0.25, 0, 0.5), "f2"), "id": ids}
    exr.File(window, channels).write(str(tmp_path / "a.exr"))
    result = convert(tmp_path / "a.exr", scale=3)
    (part,) = exr.File(str(result.output)).parts
    assert part.channels["RGBA"].pixels[1, 10].tolist() == [9, 0.25, 0, 0.5]
    assert part.channels["id"].pixels[0].tolist() == [0] * 6 + [7] * 3 + [2**31 + 1] * 3
    assert (part.header["owner"], result.notes) == ("a studio", ())
    shown = Image.open(convert(tmp_path / "a.exr", "png", scale=1).output)
    assert difference(shown.getpixel((3, 0)), (255, 188, 0, 128)) <= 1


def test_radiance_agrees_with_opencv(tmp_path, convert):
    cv2.imwrite(str(tmp_path / "a.hdr"), 50 * smooth((9, 11, 3), "f4"))
    found = by_opencv(convert(tmp_path / "a.hdr", scale=1).output)
    np.testing.assert_array_equal(found, by_opencv(tmp_path / "a.hdr"))


def test_exr_names_the_extra_that_it_needs(written, tmp_path):
    written("a.exr", b"\x76\x2f\x31\x01")
    program = """
        import sys
        sys.modules["OpenEXR"] = None
        from bicubic_gpu import resize_files
        print(resize_files("a.exr", "out", scale=2)[0].error)
    """
    assert "bicubic-gpu[exr]" in python(program, cwd=tmp_path)


def masked_tiff():
    memory = io.BytesIO()
    with tifffile.TiffWriter(memory) as tiff:
        tiff.write(np.full((2, 2, 3), 255, "u1"), metadata=None)
        tiff.write(np.array([[False, True]] * 2), subfiletype=4, photometric="mask", metadata=None)
    return memory.getvalue()


def sixteen_bit_bmp():
    header = struct.pack("<IiiHHI20x4I", 56, 2, 1, 1, 16, 3, 0xF00, 0xF0, 0xF, 0xF000)
    return b"BM" + struct.pack("<I4xI", 74, 70) + header + struct.pack("<2H", 0x0FFF, 0xFFFF)


HALF_CLEAR = Image.fromarray(np.uint8([[[255, 255, 255, 0], [255] * 4]]))
BESIDE_A_PALETTE = HALF_CLEAR.convert("RGB").quantize()
BESIDE_A_PALETTE.putalpha(HALF_CLEAR.getchannel("A"))


@pytest.mark.parametrize(
    "data",
    [
        masked_tiff(),
        sixteen_bit_bmp(),
        by_pillow("BMP", HALF_CLEAR),
        by_pillow("TIFF", BESIDE_A_PALETTE),
    ],
    ids=["a mask page", "bit fields", "a fourth byte", "beside a palette"],
)
def test_alpha_survives_in_any_form(written, convert, data):
    image = Image.open(convert(written("a", data), "png", scale=1).output)
    assert image.getpixel((1, 0)) == (255,) * 4 and image.getpixel((0, 0))[3] == 0


def test_a_lab_tiff_stays_lab_and_blends_through_grey(saved, convert):
    lab = Image.new("LAB", (2, 1), (150, 118, 160))
    lab.putpixel((1, 0), (150, 138, 160))
    source = saved(lab, "a.tif")
    assert Image.open(convert(source, size=(1, 1)).output).getpixel((0, 0)) == (150, 128, 160)
    shown = Image.open(convert(source, "png", scale=1).output)
    assert difference(shown, lab.convert("RGB")) <= 2


def test_ycbcr_tiffs_are_read(saved, tmp_path, convert):
    source = saved(Image.fromarray(PIXELS).convert("YCbCr"), "a.tif", compression="tiff_lzw")
    assert difference(Image.open(convert(source, scale=1).output), PIXELS) <= 3
    units = bytes([60, 90, 120, 150, 128, 128, 76, 76, 76, 76, 85, 255])  # two of 2x2: grey, red
    settings = {"shape": (2, 4, 3), "dtype": "u1", "photometric": "ycbcr", "compression": "zlib"}
    tifffile.imwrite(tmp_path / "b.tif", iter([imagecodecs.zlib_encode(units)]), **settings)
    with tifffile.TiffFile(tmp_path / "b.tif", mode="r+") as tiff:
        tiff.pages[0].tags[530].overwrite((2, 2))
    found = np.asarray(Image.open(convert(tmp_path / "b.tif", "png", scale=1).output))
    assert found[:, :2, 1].tolist() == [[60, 90], [120, 150]]
    assert difference(found[1, 3], (255, 0, 0)) <= 1


@pytest.mark.parametrize("target", ["png", "gif", "tif", "bmp", "tga", "npy"])
@pytest.mark.parametrize("extension", ["png", "gif", "tif", "bmp"])
def test_keep_palette_keeps_a_masks_classes(saved, convert, extension, target):
    classes = Image.frombytes("P", (4, 1), bytes([3, 0, 2, 1]))
    classes.putpalette([0, 0, 0, 200, 0, 0, 200, 0, 0, 0, 0, 200])
    source = saved(classes, f"a.{extension}", optimize=False)
    output = convert(source, target, kernel="nearest", keep_palette=True).output
    found = np.load(output) if target == "npy" else Image.open(output)
    assert np.asarray(found).tolist() == [[3, 3, 0, 0, 2, 2, 1, 1]] * 2
    assert target == "npy" or found.getpalette()[:12] == classes.getpalette()


def test_an_array_with_channels_first_gets_a_note_or_a_layout(tmp_path, convert):
    np.save(tmp_path / "a.npy", noise((3, 8, 12), "f4"))
    assert "--layout" in convert(tmp_path / "a.npy").notes[0]
    assert np.load(convert(tmp_path / "a.npy", layout="CHW").output).shape == (3, 16, 24)

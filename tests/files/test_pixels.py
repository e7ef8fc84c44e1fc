"""Every kind of stored pixel is read right and keeps its depth."""

import cv2
import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms
from support import difference, need_module, noise, smooth

DEEP = (1000, 30000, 65535)


@pytest.mark.parametrize("extension", ["png", "tif", "bmp"])
@pytest.mark.parametrize("shape", [(9, 11), (9, 11, 3), (9, 11, 4)])
def test_a_lossless_file_holds_the_librarys_result(gpu, saved, convert, extension, shape):
    image = Image.fromarray(noise(shape, "u1"))
    result = convert(saved(image, "a.png"), extension)
    np.testing.assert_array_equal(Image.open(result.output), gpu.resize(image, scale=2))
    back = convert(result.output.rename(result.source.with_name("b")), "npy", scale=1)
    np.testing.assert_array_equal(np.load(back.output), gpu.resize(image, scale=2))
    assert result.notes == ()


@pytest.mark.parametrize("extension", ["jpg", "webp", "avif", "heic", "gif"])
def test_a_lossy_file_is_close_to_the_librarys_result(gpu, saved, convert, extension):
    need_module("pillow_heif").register_heif_opener()
    source = saved(Image.fromarray(smooth((40, 60, 3))), f"a.{extension}")
    expected = gpu.resize(np.asarray(Image.open(source).convert("RGB")), scale=2)
    result = Image.open(convert(source).output)
    assert result.format == Image.open(source).format
    assert np.abs(np.asarray(result.convert("RGB"), float) - expected).mean() < 3


@pytest.mark.parametrize("compression", ["png", None, "lzw", "zlib"])
def test_16_bit_colour_keeps_its_depth(tmp_path, convert, compression):
    flat, source = np.full((5, 7, 3), DEEP, "u2"), tmp_path / "deep"
    if compression == "png":
        source.write_bytes(imagecodecs.png_encode(flat))
    else:
        tifffile.imwrite(source, flat, compression=compression)
    pixels = cv2.imread(str(convert(source).output), cv2.IMREAD_UNCHANGED)
    np.testing.assert_array_equal(pixels[..., ::-1], np.full((10, 14, 3), DEEP, "u2"), strict=True)


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", "i2", "i4"])
@pytest.mark.parametrize("layout", ["contig", "separate"])
def test_a_tiff_of_data_keeps_its_type_and_bands(gpu, tmp_path, convert, dtype, layout):
    bands = noise((9, 11, 5), dtype)
    stored = bands if layout == "contig" else np.moveaxis(bands, 2, 0)
    tifffile.imwrite(tmp_path / "a.tif", stored, photometric="minisblack", planarconfig=layout)
    found = tifffile.imread(convert(tmp_path / "a.tif").output)
    np.testing.assert_array_equal(found, gpu.resize(bands, scale=2), strict=True)


@pytest.mark.parametrize("shape", [(5, 7), (5, 7, 1), (5, 7, 4), (1, 5, 7, 2), (3, 5, 7, 6)])
def test_an_array_file_is_resized_as_the_array(gpu, tmp_path, convert, shape):
    np.save(tmp_path / "a.npy", np.asfortranarray(noise(shape, "f4")))
    found = np.load(convert(tmp_path / "a.npy").output)
    np.testing.assert_array_equal(found, gpu.resize(noise(shape, "f4"), scale=2), strict=True)


@pytest.mark.parametrize("extension", ["png", "gif"])
def test_a_palette_with_transparency_is_resized_as_its_expansion(gpu, saved, convert, extension):
    palette = Image.fromarray(noise((9, 11, 3), "u1")).quantize(5)
    source = saved(palette, f"a.{extension}", transparency=2)
    expected = gpu.resize(Image.open(source).convert("RGBA"), scale=2)
    np.testing.assert_array_equal(Image.open(convert(source, "png").output), expected)


@pytest.mark.parametrize(
    ("mode", "options"), [("1", {"compression": "group4"}), ("1", {}), ("P", {})]
)
def test_scans_and_palette_tiffs_expand(saved, convert, mode, options):
    source = saved(Image.fromarray(noise((9, 11, 3), "u1")).convert(mode), "a.tif", **options)
    found = Image.open(convert(source, scale=1).output)
    np.testing.assert_array_equal(found.convert("RGB"), Image.open(source).convert("RGB"))


def test_a_tiff_where_zero_is_white_is_not_inverted(tmp_path, convert):
    tifffile.imwrite(tmp_path / "a.tif", np.full((4, 4), 55, "u1"), photometric="miniswhite")
    assert Image.open(convert(tmp_path / "a.tif", "png").output).getpixel((0, 0)) == 200


@pytest.mark.parametrize("extension", ["tif", "jpg"])
def test_cmyk_stays_cmyk(saved, convert, extension):
    source = saved(Image.new("CMYK", (16, 16), (200, 100, 50, 0)), f"a.{extension}")
    result = Image.open(convert(source).output)
    assert result.mode == "CMYK"
    assert (np.asarray(result) == (200, 100, 50, 0)).all()


def cmyk_profile():
    """A printer whose paper is white, and which prints any ink as black."""
    corners = np.tile(np.array([0, 128, 128], "u1"), (16, 1))
    corners[0, 0] = 255
    curve, matrix = bytes(range(256)), (np.eye(3) * 65536).astype(">i4").tobytes()
    table = b"mft1" + bytes([0, 0, 0, 0, 4, 3, 2, 0]) + matrix + curve * 4
    table += corners.tobytes() + curve * 3
    header = bytearray(ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()[:128])
    header[:4], header[8], header[12:24] = (144 + len(table)).to_bytes(4), 2, b"prtrCMYKLab "
    return (
        bytes(header)
        + (1).to_bytes(4)
        + b"A2B0"
        + (144).to_bytes(4)
        + len(table).to_bytes(4)
        + table
    )


@pytest.mark.parametrize(
    ("profile", "color", "way"),
    [(None, (0, 255, 255), "no profile"), (cmyk_profile(), (0, 0, 0), "through its profile")],
    ids=["plain", "profiled"],
)
def test_cmyk_is_converted_where_the_format_lacks_it(saved, convert, profile, color, way):
    source = saved(Image.new("CMYK", (4, 4), (255, 0, 0, 0)), "a.tif", icc_profile=profile)
    result = convert(source, "png")
    image = Image.open(result.output)
    assert difference(image.getpixel((0, 0)), color) <= 1
    assert "icc_profile" not in image.info
    assert way in result.notes[0]


@pytest.mark.parametrize(
    ("background", "color", "notes"),
    [(None, (255, 127, 127), 1), ("black", (128, 0, 0), 0), ("0,0,255", (128, 0, 127), 0)],
)
def test_alpha_is_laid_over_the_background_in_jpeg(saved, convert, background, color, notes):
    source = saved(Image.new("RGBA", (8, 8), (255, 0, 0, 128)), "a.png")
    result = convert(source, "jpg", background=background, quality=100)
    assert difference(Image.open(result.output).getpixel((3, 3)), color) <= 1
    assert len(result.notes) == notes


@pytest.mark.parametrize(
    ("dtype", "extension", "note"),
    [("u2", "jpg", "16 are rounded to 8"), ("f4", "png", "no floats")],
)
def test_what_a_format_cannot_hold_is_said(tmp_path, convert, dtype, extension, note):
    np.save(tmp_path / "a.npy", smooth((30, 30, 3), dtype))
    result = convert(tmp_path / "a.npy", extension, scale=1)
    assert note in result.notes[0]
    pixels = np.asarray(Image.open(result.output).convert("RGB"), float)
    assert np.abs(pixels - smooth((30, 30, 3))).mean() < 3


def test_a_gif_is_quantized_as_well_as_by_pillow_and_says_so(saved, convert):
    image = Image.fromarray(smooth((30, 30, 3)))
    result = convert(saved(image, "a.png"), "gif", scale=1)
    assert "256 colours" in result.notes[0]
    ours, pillows = (
        np.abs(np.asarray(Image.open(path).convert("RGB"), float) - image).mean()
        for path in (result.output, saved(image, "pillow.gif"))
    )
    assert ours <= pillows


def test_a_lossless_webp_stays_lossless(gpu, saved, convert):
    image = Image.fromarray(noise((9, 11, 3), "u1"))
    result = convert(saved(image, "a.webp", lossless=True))
    np.testing.assert_array_equal(Image.open(result.output), gpu.resize(image, scale=2))


def test_a_10_bit_avif_is_read_at_its_depth(tmp_path, convert):
    ramp = np.dstack([np.arange(1024, dtype="u2").reshape(32, 32)] * 3)
    encoded = imagecodecs.avif_encode(ramp, 100, bitspersample=10, pixelformat="yuv444")
    (tmp_path / "a.avif").write_bytes(encoded)
    found = np.load(convert(tmp_path / "a.avif", "npy", scale=1).output)
    assert difference(found / 65535 * 1023, ramp) < 1.01


@pytest.mark.parametrize(
    ("extension", "argument", "small", "large"),
    [("jpg", "quality", 20, 95), ("webp", "quality", 20, 95), ("png", "png_compression", 9, 0)],
)
def test_quality_and_compression_change_the_size(saved, convert, extension, argument, small, large):
    source = saved(Image.fromarray(smooth((60, 60, 3))), "a.png")
    sizes = [
        convert(source, extension, **{argument: n}).output.stat().st_size for n in (small, large)
    ]
    assert sizes[0] < 0.7 * sizes[1]


def as_rgba(path):
    """By OpenCV, which keeps 16 bits. It ignores a grey image's colour key, so that is added."""
    pixels = np.atleast_3d(cv2.imread(str(path), cv2.IMREAD_UNCHANGED))
    white, stored = np.iinfo(pixels.dtype).max, path.read_bytes()
    alpha = pixels[..., 3:] if pixels.shape[2] == 4 else np.full_like(pixels[..., :1], white)
    if pixels.shape[2] == 1 and b"tRNS" in stored:
        key = int.from_bytes(stored.partition(b"tRNS")[2][:2])
        alpha[pixels == key * white // (2 ** stored[24] - 1)] = 0
    return np.dstack([np.broadcast_to(pixels[..., :3], (*pixels.shape[:2], 3)), alpha])


def test_all_of_pngsuite_survives_at_scale_1_and_resizes(data, convert):
    sources = sorted((data / "pngsuite").glob("*.png"))
    assert len(sources) > 150
    for source in sources:
        expected = as_rgba(source)
        found = as_rgba(convert(source, scale=1).output)
        np.testing.assert_array_equal(found, expected, source.name, strict=True)
        larger = as_rgba(convert(source, scale=3).output)
        np.testing.assert_array_equal(larger[1::3, 1::3, 3], expected[..., 3], source.name)
    assert (as_rgba(convert(data / "pngsuite" / "tbbn0g04.png").output)[0, 0, 3]) == 0

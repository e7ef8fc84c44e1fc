"""Orientation, profiles, tags and frames."""

import numpy as np
import pytest
import tifffile
from PIL import ExifTags, Image, ImageCms, ImageOps, ImageSequence, PngImagePlugin
from support import difference, need_module, noise

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()[:-4] + b"wide"
XMP = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><r tiff:Orientation="1">a view</r></x:xmpmeta>'
TAGGED = ["jpg", "png", "webp", "avif", "tif"]
FLAT = Image.new("RGB", (16, 16), (10, 120, 240))
COLORS = [(255, 0, 0), (0, 255, 0), (0, 0, 255)]
Tag = ExifTags.Base


def camera_tags(orientation=1):
    tags = Image.Exif()
    tags.update({Tag.Orientation: orientation, Tag.Make: "Maker"})
    tags[ExifTags.IFD.Exif] = {Tag.ISOSpeedRatings: 400, Tag.ExifImageWidth: 16}
    tags[ExifTags.IFD.GPSInfo] = {ExifTags.GPS.GPSLatitudeRef: "N"}
    return tags.tobytes()


def test_a_jpeg_stored_on_its_side_comes_out_upright(saved, convert):
    source = saved(Image.new("RGB", (3, 2)), "a.jpg", exif=camera_tags(6))
    result = Image.open(convert(source).output)
    assert result.size == (4, 6)
    assert result.getexif()[Tag.Orientation] == 1


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("extension", TAGGED)
def test_every_orientation_is_applied_and_reset(saved, convert, extension, orientation):
    image = Image.fromarray(noise((6, 10, 3), "u1"))
    source = saved(image, f"a.{extension}", exif=camera_tags(orientation))
    result = Image.open(convert(source, "png", scale=1).output)
    assert result.getexif().get(Tag.Orientation, 1) == 1
    np.testing.assert_array_equal(result, ImageOps.exif_transpose(Image.open(source)))


def test_the_orientation_examples_come_out_alike(data, convert):
    sources = sorted((data / "orientation").glob("*.jpg"))
    results = [np.asarray(Image.open(convert(s, scale=0.25).output), float) for s in sources]
    assert len(results) == 9
    assert results[0].shape[1] > results[0].shape[0]
    assert max(np.abs(result - results[1]).mean() for result in results) < 3


@pytest.mark.parametrize("target", [*TAGGED, "heic"])
@pytest.mark.parametrize("extension", TAGGED)
def test_profile_and_tags_pass_between_formats(saved, convert, extension, target):
    need_module("pillow_heif").register_heif_opener()
    source = saved(FLAT, f"a.{extension}", icc_profile=PROFILE, exif=camera_tags())
    result = convert(source, target)
    image = Image.open(result.output)
    tags = image.getexif()
    assert image.info["icc_profile"] == PROFILE
    assert tags[Tag.Make] == "Maker"
    assert tags.get_ifd(ExifTags.IFD.Exif) == {Tag.ISOSpeedRatings: 400, Tag.ExifImageWidth: 32}
    assert tags.get_ifd(ExifTags.IFD.GPSInfo) == {ExifTags.GPS.GPSLatitudeRef: "N"}
    assert result.notes == ()


@pytest.mark.parametrize("target", TAGGED)
def test_xmp_is_kept_with_its_orientation_reset(saved, convert, target):
    source = saved(FLAT, "a.jpg", xmp=XMP.replace(b'="1"', b'="6"'), exif=camera_tags(6))
    assert Image.open(convert(source, target).output).info["xmp"] == XMP


@pytest.mark.parametrize("target", TAGGED)
def test_strip_keeps_only_what_affects_colour(saved, convert, target):
    source = saved(
        FLAT, "a.jpg", icc_profile=PROFILE, exif=camera_tags(), xmp=XMP, comment="secret"
    )
    output = convert(source, target, strip=True).output
    assert Image.open(output).info["icc_profile"] == PROFILE
    assert not any(word in output.read_bytes() for word in (b"Maker", b"a view", b"secret"))


@pytest.mark.parametrize("strip", [False, True])
def test_png_colour_chunks_are_kept_and_text_unless_stripped(saved, convert, strip):
    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"gAMA", (50000).to_bytes(4))
    chunks.add(b"cHRM", np.arange(20000, 60000, 5000).astype(">u4").tobytes())
    chunks.add_text("prompt", "a lighthouse")
    source = saved(FLAT, "a.png", pnginfo=chunks)
    expected = {k: v for k, v in Image.open(source).info.items() if not (strip and k == "prompt")}
    assert Image.open(convert(source, strip=strip).output).info == expected


@pytest.mark.parametrize("extension", ["png", "jpg", "tif", "bmp"])
def test_the_resolution_is_kept(saved, convert, extension):
    result = convert(saved(FLAT, f"a.{extension}", dpi=(300, 150)))
    assert difference(Image.open(result.output).info["dpi"], (300, 150)) < 0.02


def test_metadata_that_a_format_lacks_is_named(saved, convert):
    source = saved(FLAT, "a.jpg", icc_profile=PROFILE, exif=camera_tags())
    assert convert(source, "bmp").notes == ("BMP cannot hold the ICC profile, EXIF",)


def animation(saved, extension, **options):
    first, *rest = (Image.new("RGB", (16, 12), color) for color in COLORS)
    return saved(first, f"a.{extension}", save_all=True, append_images=rest, **options)


def frames_of(path):
    found = []
    for frame in ImageSequence.Iterator(Image.open(path)):
        found.append(
            (frame.convert("RGB").getpixel((3, 3)), frame.info.get("duration"), frame.size)
        )
    return list(zip(*found, strict=True))


@pytest.mark.parametrize("target", ["gif", "png", "webp", "avif"])
@pytest.mark.parametrize("extension", ["gif", "png", "webp", "avif"])
def test_an_animation_keeps_its_frames_and_delays(saved, convert, extension, target):
    source = animation(saved, extension, duration=[40, 100, 250], loop=0)
    colors, delays, sizes = frames_of(convert(source, target).output)
    assert difference(colors, COLORS) <= 4
    assert delays == (40, 100, 250)
    assert sizes == ((32, 24),) * 3


@pytest.mark.parametrize("loop", [0, 1, 3])
@pytest.mark.parametrize("extension", ["gif", "png", "webp"])
def test_an_animation_keeps_its_loop_count(saved, convert, extension, loop):
    source = animation(saved, extension, duration=50, loop=loop)
    assert Image.open(convert(source).output).info["loop"] == loop


def test_a_gif_that_plays_once_still_does(saved, convert):
    source = animation(saved, "gif", duration=50)
    assert "loop" not in Image.open(convert(source).output).info
    assert Image.open(convert(source, "webp").output).info["loop"] == 1


@pytest.mark.parametrize("target", ["gif", "png", "webp"])
def test_frames_that_are_alike_are_not_joined(tmp_path, convert, target):
    np.save(tmp_path / "a.npy", np.full((3, 8, 8, 3), 99, "u1"))
    assert Image.open(convert(tmp_path / "a.npy", target).output).n_frames == 3


@pytest.mark.parametrize("extension", ["gif", "png", "webp"])
def test_a_moving_sprite_leaves_no_trail(saved, convert, extension):
    frames = np.zeros((3, 12, 24, 4), "u1")
    for k in range(3):
        frames[k, 4:8, 8 * k : 8 * k + 4] = np.tri(4)[..., None] * (*COLORS[k], 255)
    first, *rest = map(Image.fromarray, frames)
    options = {"disposal": 2 if extension == "gif" else 1, "lossless": True, "duration": 50}
    source = saved(first, f"a.{extension}", save_all=True, append_images=rest, **options)
    result = Image.open(convert(source, scale=1).output)
    found = np.array([frame.convert("RGBA") for frame in ImageSequence.Iterator(result)])
    np.testing.assert_array_equal(found * (found[..., 3:] > 0), frames)


def test_each_page_of_a_tiff_keeps_its_own_size_and_type(gpu, tmp_path, convert):
    pages = [noise((6, 8, 3), "u1"), noise((9, 5), "u2"), noise((7, 7), "f4")]
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        for page in pages:
            tiff.write(page)
    with tifffile.TiffFile(convert(tmp_path / "a.tif").output) as tiff:
        for found, page in zip(tiff.pages, pages, strict=True):
            np.testing.assert_array_equal(found.asarray(), gpu.resize(page, scale=2), strict=True)


def test_frames_that_a_format_lacks_are_named(saved, convert):
    notes = convert(animation(saved, "gif"), "jpg").notes
    assert notes == ("JPEG holds one frame: only the first of 3 is written",)


def test_a_phone_jpeg_with_a_second_picture_is_one_photo(saved, convert):
    result = convert(animation(saved, "jpg", format="MPO"), "png")
    colors, _, _ = frames_of(result.output)
    assert difference(colors, COLORS[:1]) <= 2
    assert result.notes == ("not carried over: the other pictures of a multi-picture file",)

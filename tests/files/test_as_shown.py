"""The picture is the one that a viewer shows, and metadata stays true of it."""

import io
import re
import struct
import subprocess

import numpy as np
import pytest
import tifffile
from files.samples import PIXELS, box, by_pillow, chunk, segment, xmp
from PIL import ExifTags, Image, ImageOps, ImageSequence
from support import difference, need_module, need_tool, noise, smooth

from bicubic_gpu import resize_files
from bicubic_gpu._files.formats._heif import Heif
from bicubic_gpu._files.formats._png_chunks import SIGNATURE, read_chunks
from bicubic_gpu._files.metadata import Metadata


@pytest.fixture
def error_of(gpu, tmp_path):
    return lambda path: resize_files(path, tmp_path / "out", scale=1, overwrite=True)[0].error


def test_an_avif_is_cropped_and_then_turned(written, convert):
    whole = by_pillow("AVIF", quality=100, subsampling="4:4:4")
    heif = Heif(whole)
    aperture = struct.pack(">8i", 16, 1, 8, 1, -4, 1, 2, 1)  # columns 4 to 19, rows 10 to 17
    heif.items[heif.primary].properties += [(b"clap", aperture), (b"irot", b"\1")]
    data = bytearray(heif.with_metadata(Metadata()))
    last = data.index(b"mdat") - 4
    data[last - 2 : last] = bytes(link | 0x80 for link in data[last - 2 : last])  # as essential
    found = Image.open(convert(written("a.avif", data), "png", scale=1).output)
    np.testing.assert_array_equal(
        found, np.rot90(np.asarray(Image.open(io.BytesIO(whole)))[10:18, 4:20])
    )


@pytest.mark.parametrize("format", ["JPEG", "WEBP"])
def test_an_orientation_held_only_in_xmp_is_applied(written, convert, format):
    source = written("a", by_pillow(format, xmp=xmp('tiff:Orientation="6"')))
    found = Image.open(convert(source, "png", scale=1).output)
    np.testing.assert_array_equal(found, ImageOps.exif_transpose(Image.open(source)))
    assert b'Orientation="1"' in found.info["xmp"] and found.size == (24, 32)


def test_a_delay_too_short_to_be_meant_gets_a_browsers_pace(saved, convert):
    first, *rest = (Image.new("RGB", (4, 4), (k, 0, 0)) for k in (0, 99, 199))
    source = saved(first, "a.gif", save_all=True, append_images=rest, duration=[0, 10, 20])
    frames = ImageSequence.Iterator(Image.open(convert(source, "png").output))
    assert [frame.info["duration"] for frame in frames] == [100, 100, 20]


def test_an_apng_shows_its_animation_and_not_the_still_that_stands_in(saved, convert):
    options = {
        "save_all": True,
        "default_image": True,
        "append_images": [Image.new("RGB", (4, 4), "red")],
    }
    result = convert(saved(Image.new("RGB", (4, 4), "blue"), "a.png", **options))
    assert Image.open(result.output).getpixel((0, 0)) == (255, 0, 0) and "still" in result.notes[0]


def test_a_gif_frame_that_juts_out_is_clipped(written, convert):
    blue = Image.new("RGB", (4, 4), "blue")
    data = by_pillow("GIF", np.zeros((4, 4, 3), "u1"), save_all=True, append_images=[blue])
    before, _, after = data.rpartition(b"," + struct.pack("<4H", 0, 0, 4, 4))
    moved = before + b"," + struct.pack("<4H", 2, 0, 4, 4) + after
    result = convert(written("a.gif", moved), scale=1)
    _, second = (
        np.asarray(f.convert("RGB")) for f in ImageSequence.Iterator(Image.open(result.output))
    )
    assert second[..., 2].tolist() == [[0, 0, 255, 255]] * 4 and "cut off" in result.notes[0]


def test_a_tiff_that_overstates_its_one_strip_is_whole(tmp_path, convert):
    tifffile.imwrite(tmp_path / "a.tif", PIXELS, metadata=None)
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as tiff:
        tiff.pages[0].tags["StripByteCounts"].overwrite(10**6)
    result = convert(tmp_path / "a.tif", scale=1)
    np.testing.assert_array_equal(tifffile.imread(result.output), PIXELS)


def three_frames():
    rest = [Image.new("RGB", (4, 4), color) for color in ("lime", "blue")]
    data = by_pillow("PNG", np.zeros((4, 4, 3), "u1"), save_all=True, append_images=rest)
    return list(read_chunks(io.BytesIO(data)))  # IHDR, acTL, three pairs, IEND


@pytest.mark.parametrize(
    ("order", "said"),
    [
        ("012345678", ""),
        ("0123678", "missing or out of order"),
        ("0123458", "missing or out of order"),
        ("012367458", "missing or out of order"),
        ("023145678", "frames of a damaged animation"),
        ("01234678", "its pixels are missing"),
    ],
)
def test_an_apng_that_lacks_a_frame_never_passes_as_clean(gpu, written, tmp_path, order, said):
    chunks = three_frames()
    source = written("a.png", SIGNATURE + b"".join(chunk(*chunks[int(k)]) for k in order))
    (result,) = resize_files(source, tmp_path / "out", scale=2, device=None)
    words = result.error or " ".join(result.notes)
    assert said in words and bool(words) == bool(said)


@pytest.mark.parametrize(("pages", "back_to"), [(1, 0), (2, 0), (120, 3)])
def test_a_tiff_whose_pages_loop_back_gives_each_once(tmp_path, written, convert, pages, back_to):
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        for level in range(pages):
            tiff.write(np.full((2, 2), level, "u1"), metadata=None)
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        pointer, target = tiff.pages.next_page_offset, tiff.pages[back_to].offset
    data = bytearray((tmp_path / "a.tif").read_bytes())
    struct.pack_into("<I", data, pointer, target)
    result = convert(written("b.tif", data))
    with tifffile.TiffFile(result.output) as tiff:
        assert [page.asarray()[0, 0] for page in tiff.pages] == list(range(pages))
    assert "loops back" in result.notes[0]


@pytest.mark.parametrize(("name", "tags"), [("a.dng", 50706), ("a.nef", 65000), ("a.tif", 65000)])
def test_a_raw_file_is_refused_by_name(tmp_path, error_of, name, tags):
    with tifffile.TiffWriter(tmp_path / name) as tiff:
        tiff.write(PIXELS, subfiletype=1, subifds=1, metadata=None, extratags=[(tags, "B", 1, 1)])
        tiff.write(np.zeros((48, 64), "u2"), photometric="cfa", metadata=None)
    assert "camera's raw file" in error_of(tmp_path / name)


@pytest.mark.parametrize(
    "start", [b"FUJIFILMCCD-RAW 0201", b"IIRO\x08\0\0\0", box(b"ftyp", b"crx ")]
)
def test_other_makers_raw_files_are_known_too(written, error_of, start):
    assert "camera's raw file" in error_of(written("a", start))


JPEGS = [{}, {"progressive": True}, {"restart_marker_rows": 1}]


@pytest.mark.parametrize("options", JPEGS, ids=str)
def test_a_jpeg_that_lacks_only_its_end_marker_is_whole(written, convert, options):
    data = by_pillow("JPEG", noise((64, 64, 3), "u1"), **options)
    result = convert(written("a.jpg", data[:-2]), "png", scale=1)
    np.testing.assert_array_equal(Image.open(result.output), Image.open(io.BytesIO(data)))
    assert result.notes == ()


@pytest.mark.parametrize("end", [b"", b"\xff\xd9"])
@pytest.mark.parametrize("options", JPEGS, ids=str)
def test_a_jpeg_with_half_its_scan_never_passes_as_clean(gpu, written, tmp_path, options, end):
    data = by_pillow("JPEG", noise((64, 64, 3), "u1"), **options)
    for cut in {len(data) // 2, data.find(b"\xff\xd1")} - {-1}:  # also at a restart marker
        (result,) = resize_files(written("a.jpg", data[:cut] + end), tmp_path / str(cut), scale=1)
        assert "cut short" in (result.error or result.notes[0])


def test_a_grey_jpeg_is_not_taken_for_a_damaged_one(saved, convert):
    assert convert(saved(Image.new("RGB", (40, 40), (128,) * 3), "a.jpg")).notes == ()


def with_thumbnail(turn):
    small = by_pillow("JPEG", PIXELS[::2, ::2], quality=95)
    entries = [
        struct.pack("<HHII", tag, 4, 1, n) for tag, n in [(274, turn), (513, 56), (514, len(small))]
    ]
    block = b"II*\0\x08\0\0\0\1\0" + entries[0] + struct.pack("<IH", 26, 2) + b"".join(entries[1:])
    return by_pillow("JPEG", exif=b"Exif\0\0" + block + bytes(4) + small), small


@pytest.mark.parametrize("target", ["jpg", "png", "webp", "avif"])
def test_no_byte_is_left_of_a_thumbnail_that_shows_what_was_cropped_away(written, convert, target):
    data, small = with_thumbnail(1)
    assert small in convert(written("a.jpg", data), target).output.read_bytes()
    for arguments in {"box": (0, 0, 16, 24)}, {"crop": (9, 9)}, {"modcrop": 5}:
        result = convert(written("a.jpg", data), target, **arguments)
        assert small[-60:-2] not in result.output.read_bytes() and "thumbnail" in result.notes[0]


def test_a_thumbnail_that_tiff_has_no_place_for_is_named(written, convert):
    assert "thumbnail" in convert(written("a.jpg", with_thumbnail(1)[0]), "tif").notes[0]


def test_a_thumbnail_is_turned_with_its_picture(written, convert):
    result = convert(written("a.jpg", with_thumbnail(6)[0]))
    image = Image.open(result.output)
    tags = image.getexif().get_ifd(ExifTags.IFD.IFD1)
    assert Image.open(io.BytesIO(image.info["exif"][6 + tags[513] :])).size == (12, 16)
    assert result.notes == ()


def test_sizes_in_xmp_follow_the_picture(written, convert):
    sizes = {"FullPanoWidth": 64, "CroppedAreaImageWidth": 32, "CroppedAreaLeft": 10}
    said = " ".join(f'GPano:{name}Pixels="{value}"' for name, value in sizes.items())
    packet = xmp(
        said, "<exif:PixelYDimension>24</exif:PixelYDimension><xmp:Thumbnails>a</xmp:Thumbnails>"
    )
    result = convert(written("a.jpg", by_pillow("JPEG", xmp=packet)), box=(4, 0, 32, 20))
    found = Image.open(result.output).info["xmp"]
    assert re.findall(rb'[">](\d+)["<]', found) == [b"128", b"56", b"28", b"40"]
    assert b"Thumbnails" not in found and "thumbnails" in result.notes[0]


def test_a_gain_map_that_is_dropped_is_no_longer_announced(written, convert):
    body = '<Container:Directory><Container:Item Item:Semantic="GainMap"/></Container:Directory>'
    packet, gain = xmp('hdrgm:Version="1.0" dc:source="a"', body), Image.new("L", (8, 6))
    gain.encoderinfo = {"xmp": xmp('xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/"')}
    result = convert(
        written("a.jpg", by_pillow("MPO", xmp=packet, save_all=True, append_images=[gain]))
    )
    assert Image.open(result.output).info["xmp"] == xmp('dc:source="a"')
    assert result.notes == ("not carried over: the gain map",)


def test_each_page_has_its_own_tags(tmp_path, convert):
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        for number in 1, 2:
            tags = {"description": f"page {number}", "resolution": (100 * number,) * 2}
            tiff.write(
                PIXELS, iccprofile=b"%d" % number * 9, software=str(number), metadata=None, **tags
            )
    pages = tifffile.TiffFile(convert(tmp_path / "a.tif").output).pages
    found = [(p.description, p.resolution[0], p.iccprofile[:1], p.software) for p in pages]
    assert found == [("page 1", 100, b"1", "1"), ("page 2", 200, b"2", "2")]


def test_a_screen_recording_is_about_as_compact_as_pillows(saved, convert):
    back = Image.fromarray(smooth((120, 160)) // 60 * 60).convert("RGB")
    frames = [back.copy() for _ in range(20)]
    for k, frame in enumerate(frames):
        frame.paste("red", (5 * k, 60, 5 * k + 10, 70))
    small = [frame.resize((120, 90), Image.BICUBIC) for frame in frames]
    source, pillows = (
        saved(first, name, save_all=True, append_images=rest, duration=50)
        for name, (first, *rest) in {"a.gif": frames, "b.gif": small}.items()
    )
    output = convert(source, scale=0.75, like="pillow").output
    assert output.stat().st_size < 1.2 * pillows.stat().st_size
    shown = [frame.convert("RGB") for frame in ImageSequence.Iterator(Image.open(output))]
    assert difference(shown, small) < 8


def test_a_jpeg_2000_with_subsampled_chroma_is_read(saved, convert):
    source = saved(Image.new("RGB", (32, 32), (200, 90, 40)), "a.png")
    target = source.with_suffix(".jp2")
    words = "-v", "error", "-i", source, "-pix_fmt", "yuv420p", "-color_range", "pc"
    subprocess.run([need_tool("ffmpeg"), *words, "-c:v", "jpeg2000", target], check=True)
    found = np.asarray(Image.open(convert(target, "png", scale=1).output))
    np.testing.assert_array_equal(found, np.asarray(Image.open(target)))
    assert np.argsort(found[9, 9]).tolist() == [2, 1, 0]


@pytest.mark.parametrize("target", ["tif", "avif", "heic", "webp", "png"])
@pytest.mark.parametrize("block", [b"\xff" * 30, b"II*\0\x08"])
def test_damaged_exif_never_costs_the_picture(written, convert, target, block):
    need_module("pillow_heif")
    data = by_pillow("JPEG")
    result = convert(
        written("a.jpg", data[:2] + segment(0xE1, b"Exif\0\0" + block) + data[2:]), target
    )
    assert block in result.output.read_bytes() or "EXIF is damaged" in result.notes[0]


def test_grey_with_a_damaged_profile_goes_into_a_format_with_no_grey(saved, convert):
    result = convert(saved(Image.new("L", (4, 4), 77), "a.jpg", icc_profile=b"junk"), "qoi")
    assert Image.open(result.output).getpixel((0, 0)) == (77, 77, 77)
    assert any("profile is damaged" in note for note in result.notes)

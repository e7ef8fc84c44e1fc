"""Bad files, interruptions, full disks and memory."""

import os
import shutil
import signal
import struct
import subprocess
import time
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image
from support import COMMAND, PEAK_MEGABYTES, command, linux_only, noise, python, smooth

from bicubic_gpu import resize_files

pytestmark = pytest.mark.usefixtures("gpu")
EXTENSIONS = ["png", "jpg", "webp", "avif", "tif", "bmp", "gif", "npy"]


@pytest.mark.parametrize("kept", [0.02, 0.5, 0.9])
def test_each_bad_file_gets_one_line_and_the_rest_go_on(tmp_path, saved, kept):
    image = Image.fromarray(noise((64, 64, 3), "u1"))
    folder = saved(image, "good.png").parent
    np.save(folder / "cut.npy", image)
    for extension in EXTENSIONS:
        path = folder / "cut.npy" if extension == "npy" else saved(image, f"cut.{extension}")
        os.truncate(path, int(path.stat().st_size * kept))
    (folder / "empty.png").touch()
    (folder / "page.jpg").write_text("<html>Not found</html>")
    (folder / "dangling.png").symlink_to("nowhere")
    os.mkfifo(folder / "pipe.png")

    done = command("resize", folder, "-o", tmp_path / "out", "--scale", 2)
    causes = dict(line.split(": ", 1) for line in done.stderr.splitlines())
    assert done.returncode == 1
    assert len(done.stderr.splitlines()) == len(causes) == 12
    assert all("cut short" in causes[f"{folder}/cut.{extension}"] for extension in EXTENSIONS)
    for name, cause in [
        ("empty.png", "empty"),
        ("page.jpg", "not an image"),
        ("dangling.png", "No such file"),
        ("pipe.png", "not a regular file"),
    ]:
        assert cause in causes[f"{folder}/{name}"]
    assert done.stdout.startswith("1 done, 0 skipped, 12 failed")
    assert os.listdir(tmp_path / "out") == ["good.png"]


def test_heic_names_the_extra_that_it_needs(tmp_path):
    (tmp_path / "a.heic").write_bytes(b"\0\0\0\x18ftypheic\0\0\0\0mif1heic")
    program = """
        import sys
        sys.modules["pillow_heif"] = None
        from bicubic_gpu import resize_files
        print(resize_files("a.heic", "out", scale=2)[0].error)
    """
    assert "bicubic-gpu[heif]" in python(program, cwd=tmp_path)


def test_too_many_pixels_are_refused_from_the_header(tmp_path, saved):
    source = saved(Image.new("L", (1, 1)), "a.png")
    stored = bytearray(source.read_bytes())
    stored[16:24] = struct.pack(">II", 40000, 30000)  # with the pixels of 1x1, it cannot be decoded
    stored[29:33] = zlib.crc32(stored[12:29]).to_bytes(4)
    source.write_bytes(stored)
    (result,) = resize_files(source, tmp_path / "out", scale=0.01)
    assert "the input has 1,200,000,000 pixels" in result.error
    assert "--max-pixels" in result.error


def test_the_pixel_limit_counts_the_output_and_every_frame(tmp_path):
    np.save(tmp_path / "a.npy", np.zeros((3, 10, 10, 1), "u1"))
    refused, allowed = (
        resize_files(tmp_path / "a.npy", tmp_path / "out", scale=2, max_pixels=limit)[0]
        for limit in (1199, 1200)
    )
    assert "the output has 1,200 pixels (20x20 in 3 frames)" in refused.error
    assert allowed.status == "done"


def test_a_size_that_the_format_lacks_is_refused(tmp_path, saved):
    (result,) = resize_files(saved(Image.new("L", (9, 1)), "a.webp"), tmp_path / "out", (17000, 1))
    assert "at most 16,383 pixels a side" in result.error


def test_a_200_megapixel_photo_is_ordinary(tmp_path, saved):
    source = saved(Image.new("L", (16320, 12240), 99), "a.jpg")
    done = command("resize", source, "-o", tmp_path / "small.png", "--width", 1632)
    assert (done.returncode, done.stderr) == (0, "")
    np.testing.assert_array_equal(Image.open(tmp_path / "small.png"), np.full((1224, 1632), 99))


@pytest.fixture
def photos(saved):
    first = saved(Image.fromarray(noise((400, 600, 3), "u1")), "0.png")
    for number in range(1, 30):
        shutil.copy(first, first.with_stem(str(number)))
    return first.parent


@linux_only
@pytest.mark.parametrize(("kind", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
@pytest.mark.ci_only
def test_a_stopped_run_leaves_only_whole_files_and_resumes(tmp_path, photos, kind, status):
    out = tmp_path / "out"
    arguments = "resize", photos, "-o", out, "--scale", "2", "--json"
    with subprocess.Popen(
        [*COMMAND, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdout.readline()
        time.sleep(0.02)
        process.send_signal(kind)
        assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == status
    left = {path.name: path.read_bytes() for path in out.glob("*.png")}
    assert 0 < len(left) < 30

    assert f"{30 - len(left)} done, {len(left)} skipped" in command(*arguments).stderr
    assert len({path.read_bytes() for path in out.glob("*.png")}) == 1


@linux_only
@pytest.mark.parametrize("nameless", [True, False], ids=["O_TMPFILE", "named part"])
def test_a_full_disk_keeps_the_old_output_and_leaves_nothing_behind(tmp_path, saved, nameless):
    saved(Image.fromarray(noise((100, 100, 3), "u1")), "a.png")
    program = f"""
        import os, resource, tempfile
        from bicubic_gpu import resize_files
        if not {nameless}:
            del os.O_TMPFILE
            tempfile._O_TMPFILE_WORKS = False
        for extension in {EXTENSIONS}:
            resize_files("in", "out", (2, 2), format=extension)
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
        for extension in {EXTENSIONS}:
            print(resize_files("in", "out", scale=2, format=extension, overwrite=True)[0].error)
    """
    errors = python(program, cwd=tmp_path, env={"MESA_SHADER_CACHE_DISABLE": "true"}).splitlines()
    assert errors == [f"cannot write out/a.{extension}: File too large" for extension in EXTENSIONS]
    assert sorted(os.listdir(tmp_path / "out")) == sorted(f"a.{name}" for name in EXTENSIONS)
    assert Image.open(tmp_path / "out" / "a.png").size == (2, 2)


@linux_only
@pytest.mark.ci_only
def test_memory_does_not_grow_from_100_files_to_1000(tmp_path, saved):
    first = saved(Image.fromarray(smooth((200, 300, 3))), "0.jpg")
    for number in range(1, 1000):
        os.link(first, first.with_stem(str(number)))
    program = f"""
        from bicubic_gpu import resize_files
        for count in 100, 1000:
            results = resize_files([f"in/{{n}}.jpg" for n in range(count)], str(count), scale=2)
            assert [result.status for result in results] == ["done"] * count
            print({PEAK_MEGABYTES})
    """
    few, many = map(float, python(program, cwd=tmp_path).split())
    assert many - few < 20  # keeping even the inputs would take 180


def test_a_file_that_cannot_be_linked_into_place_is_written_under_a_name(
    saved, convert, monkeypatch
):
    def refusing(*_, **__):
        raise PermissionError("Operation not permitted")

    monkeypatch.setattr(os, "link", refusing)
    output = convert(saved(Image.new("RGB", (5, 4), "red"), "a.png")).output
    assert Image.open(output).getcolors() == [(80, (255, 0, 0))]
    assert os.listdir(output.parent) == ["a.png"]


FAXES = ["group4", "group3", "tiff_ccitt"]


@pytest.mark.parametrize(
    "compression", [*FAXES, "lzw", "zlib", "packbits", "zstd", "lerc", "png", "jpeg", "jpegxr"]
)
@pytest.mark.parametrize("kept", [0.2, 0.5, 0.9])
def test_a_tiff_is_called_damaged_only_once_a_strip_is_short(tmp_path, convert, compression, kept):
    path, pixels = tmp_path / "a.tif", noise((40, 70, 3), "u1")
    if compression in FAXES:
        Image.fromarray(pixels[..., 0] > 127).save(path, compression=compression)
    else:
        tifffile.imwrite(path, pixels, compression=compression, rowsperstrip=16)
    assert not any("damaged" in note for note in convert(path).notes)
    with tifffile.TiffFile(path, mode="r+b") as tiff:
        first, *others = (counts := tiff.pages[0].tags["StripByteCounts"]).value
        counts.overwrite([int(first * kept), *others])
    (result,) = resize_files(path, tmp_path / "cut", scale=2)
    assert "damaged" in (result.error or " ".join(result.notes))

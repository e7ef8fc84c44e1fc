"""Which files are taken, where they go, and what is never overwritten."""

import os

import pytest
from PIL import Image

from bicubic_gpu import resize_files

pytestmark = pytest.mark.usefixtures("gpu")


@pytest.fixture(autouse=True)
def tree(tmp_path, saved, monkeypatch):
    for name in "a.png", "B.JPG", "föto 写真 [1].png", "sub/c.png", "sub/deep/a.png":
        saved(Image.new("RGB", (8, 6)), name)
    (tmp_path / "in" / "notes.txt").write_text("not a picture")
    (tmp_path / "in" / "._a.png").write_text("macOS's resource fork")
    monkeypatch.chdir(tmp_path)


def outputs(inputs, **arguments):
    results = resize_files(inputs, "out", scale=2, **arguments)
    assert all(result.status == "done" and result.output.is_file() for result in results)
    return {result.output.relative_to("out").as_posix() for result in results}


def test_a_folders_images_keep_their_names_and_other_files_are_passed_over():
    assert outputs("in") == {"a.png", "B.JPG", "föto 写真 [1].png"} == set(os.listdir("out"))


def test_recursive_mirrors_the_tree():
    assert {"a.png", "sub/c.png", "sub/deep/a.png"} < outputs("in", recursive=True)


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("in/*.jpg", {"B.JPG"}),
        ("in/**/a.png", {"a.png", "sub/deep/a.png"}),
        ("in/föto 写真 [1].png", {"föto 写真 [1].png"}),
    ],
)
def test_patterns_are_expanded_unless_they_name_a_file(pattern, names):
    assert outputs(pattern) == names


def test_a_format_changes_the_extension():
    assert outputs(["in/a.png", "in/B.JPG"], format="webp") == {"a.webp", "B.webp"}
    assert Image.open("out/B.webp").format == "WEBP"


def test_content_decides_the_format():
    os.rename("in/B.JPG", "in/really-jpeg.png")
    assert outputs("in/really-jpeg.png") == {"really-jpeg.png"}
    assert Image.open("out/really-jpeg.png").format == "JPEG"


def test_one_input_may_go_to_a_named_file():
    resize_files("in/a.png", "new/folder/large.tif", scale=2)
    assert Image.open("new/folder/large.tif").format == "TIFF"


def test_an_output_folder_inside_the_input_is_not_taken_as_input():
    for _ in range(2):
        results = resize_files("in", "in/large", scale=2, recursive=True)
    assert [result.status for result in results] == ["skipped"] * 5


@pytest.mark.parametrize(
    ("arguments", "size"),
    [
        ({"size": (5, 9)}, (5, 9)),
        ({"scale": (2, 0.5)}, (16, 3)),
        ({"width": 20}, (20, 15)),
        ({"height": 9}, (12, 9)),
        ({"fit": (100, 30)}, (40, 30)),
        ({"fit": (4, 30)}, (4, 3)),
        ({"width": 8, "box": (0, 0, 4, 6)}, (8, 12)),
    ],
)
def test_each_way_to_give_a_size(arguments, size):
    (result,) = resize_files("in/a.png", "out", **arguments)
    assert result.size == size == Image.open(result.output).size


def test_existing_outputs_are_skipped_unless_overwriting():
    resize_files("in/a.png", "out", scale=2)
    assert sorted(r.status for r in resize_files("in", "out", scale=3)) == [
        "done",
        "done",
        "skipped",
    ]
    assert Image.open("out/a.png").size == (16, 12)
    resize_files("in", "out", scale=3, overwrite=True)
    assert Image.open("out/a.png").size == (24, 18)


def test_a_dry_run_writes_nothing():
    results = resize_files("in", "out", scale=2, dry_run=True)
    assert {(result.status, result.size) for result in results} == {("planned", (16, 12))}
    assert not os.path.exists("out")


@pytest.mark.parametrize("output", ["in", "in/a.png", "in/sub/..", "linked", "hard"])
def test_an_input_is_never_overwritten(output):
    os.symlink("in", "linked")
    os.mkdir("hard")
    os.link("in/a.png", "hard/a.png")
    with pytest.raises(ValueError, match="would overwrite the input"):
        resize_files("in/a.png", output, scale=2, overwrite=True)
    assert Image.open("in/a.png").size == (8, 6)


@pytest.mark.parametrize(
    ("inputs", "format"), [(["in/a.png", "in/sub/deep/a.png"], None), (["in"], "tif")]
)
def test_two_inputs_for_one_output_are_refused_before_any_work(saved, inputs, format):
    saved(Image.new("RGB", (8, 6)), "a.jpg")
    with pytest.raises(ValueError, match="would both be written to"):
        resize_files(inputs, "out", scale=2, format=format)
    assert not os.path.exists("out")


def test_an_input_named_twice_is_done_once():
    assert len(resize_files(["in", "in/a.png", "./in/a.png"], "out", scale=2)) == 3


def test_results_come_in_order_and_each_is_reported():
    seen, names = [], ["in/sub/c.png", "in/missing.png", "in/a.png"]
    results = resize_files(names, "out", scale=2, on_result=seen.append)
    assert [result.source.as_posix() for result in results] == names
    assert [result.status for result in results] == ["done", "failed", "done"]
    assert set(seen) == set(results)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"scale": None}, "got neither"),
        ({"width": 3}, "got both scale=2 and width=3"),
        ({"format": "psd"}, "format must be one of"),
        ({"quality": 101}, "quality must be a whole number from 1 to 100"),
        ({"background": "blurple"}, "background must be"),
        ({"kernel": "linear", "a": -1}, "shapes only"),
        ({"output": "one.png"}, "3 images cannot go to the one file"),
        ({"inputs": "."}, "no images in .*--recursive"),
    ],
)
def test_bad_arguments_raise_before_any_work(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        resize_files(**{"inputs": "in", "output": "out", "scale": 2, **arguments})
    assert os.listdir() == ["in"]

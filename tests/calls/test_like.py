"""`like=` against the libraries themselves."""

import itertools

import cv2
import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st
from PIL import Image
from support import FORMS, difference, need_module, noise, seeds, sizes

from bicubic_gpu import reference

BICUBIC = Image.Resampling.BICUBIC
modes = st.sampled_from(FORMS)
scales = st.floats(0.3, 3)


@given(sizes, sizes, st.sampled_from([1, 2, 3, 4]), modes, seeds)
@example((20, 60), (19, 30), 3, "separable", 0)  # y goes first
@example((20, 21), (40, 20), 4, "patch", 0)
def test_pillow_is_matched_bit_for_bit(engine, source, size, channels, mode, seed):
    pixels = noise((*source[::-1], channels), "u1", seed)
    image = Image.fromarray(pixels[..., 0] if channels == 1 else pixels)
    ours = engine.resize(image, size, like="pillow", mode=mode)
    np.testing.assert_array_equal(ours, image.resize(size, BICUBIC))


@given(sizes, st.tuples(*[st.floats(0, 14)] * 4), st.sampled_from([3, 4]))
@example((25, 24), (3, 4, 9, 3), 4)  # a plain crop
def test_pillows_box_is_matched_bit_for_bit(engine, size, margins, channels):
    image = Image.fromarray(noise((31, 37, channels), "u1"))
    box = margins[0], margins[1], 37 - margins[2], 31 - margins[3]
    ours = engine.resize(image, size, like="pillow", box=box)
    np.testing.assert_array_equal(ours, image.resize(size, BICUBIC, box))


@pytest.mark.parametrize("size", [(1531, 907), (311, 97)])
def test_pillow_is_matched_at_the_size_of_a_photo(resampler, size):
    pixels = noise((600, 900, 3), "u1")
    theirs = Image.fromarray(pixels).resize(size, BICUBIC)
    np.testing.assert_array_equal(resampler.resize(pixels, size, like="pillow"), theirs)


@pytest.mark.parametrize(("kernel", "theirs"), [("linear", "BILINEAR"), ("nearest", "NEAREST")])
@pytest.mark.parametrize("size", [(50, 41), (9, 14)])
def test_an_explicit_kernel_wins_and_still_follows_pillow(engine, kernel, theirs, size):
    image = Image.fromarray(noise((21, 30, 3), "u1"))
    ours = engine.resize(image, size, like="pillow", kernel=kernel)
    np.testing.assert_array_equal(ours, image.resize(size, Image.Resampling[theirs]))


ALLOWED = {"uint8": 1, "float32": 1e-5, "float64": 1e-5}
dtypes = st.sampled_from(list(ALLOWED))


@given(sizes, sizes, dtypes, st.sampled_from([2, 3]))
@example((2001, 4), (3000, 5), "float32", 3)
@example((2001, 4), (3000, 5), "float64", 3)
def test_opencv_is_matched(engine, source, size, dtype, channels):
    image = noise((*source[::-1], channels), dtype)
    theirs = cv2.resize(image, size, interpolation=cv2.INTER_CUBIC)
    assert difference(engine.resize(image, size, like="opencv"), theirs) <= ALLOWED[dtype]


@given(scales, scales, dtypes)
def test_opencvs_rule_for_a_scale_is_matched(engine, sx, sy, dtype):
    image = noise((23, 31, 3), dtype)
    theirs = cv2.resize(image, None, fx=sx, fy=sy, interpolation=cv2.INTER_CUBIC)
    assert difference(engine.resize(image, scale=(sx, sy), like="opencv"), theirs) <= ALLOWED[dtype]


def interpolate(torch, image, **arguments):
    batch = torch.from_numpy(image).permute(2, 0, 1)[None]
    resized = torch.nn.functional.interpolate(batch, mode="bicubic", **arguments)
    return resized[0].permute(1, 2, 0).numpy()


@given(sizes, sizes, dtypes, st.booleans(), st.booleans())
@example((2001, 4), (3000, 5), "float32", False, False)
@example((2001, 4), (3000, 5), "float32", False, True)
@example((2001, 4), (700, 5), "float32", True, False)
def test_torch_is_matched(engine, torch, source, size, dtype, antialias, corners):
    assume(size[0] > 1 or not antialias)  # there torch 2.13 repeats its first row
    image = noise((*source[::-1], 3), dtype)
    theirs = interpolate(torch, image, size=size[::-1], antialias=antialias, align_corners=corners)
    align = "corners" if corners else "centers"
    ours = engine.resize(image, size, like="torch", antialias=antialias, align=align)
    assert difference(ours, theirs) <= ALLOWED[dtype]


@given(scales, scales, dtypes, st.booleans())
def test_torchs_rule_for_a_scale_is_matched(engine, torch, sx, sy, dtype, antialias):
    image = noise((23, 31, 3), dtype)
    theirs = interpolate(torch, image, scale_factor=(sy, sx), antialias=antialias)
    ours = engine.resize(image, scale=(sx, sy), like="torch", antialias=antialias)
    assert difference(ours, theirs) <= ALLOWED[dtype]


def imresize(image, scale, boundary="symmetric"):
    """MATLAB's documented algorithm as dense matrices, for machines without its outputs."""
    for axis in 0, 1:  # rows first, since the scales are equal
        length, stretch = image.shape[axis], max(1 / scale, 1)
        centres = (np.arange(np.ceil(length * scale)) + 0.5) / scale - 0.5
        margin = int(2 * stretch + 1 / scale) + 2
        d = np.abs(centres[:, None] - np.arange(-margin, length + margin)) / stretch
        inner, outer = np.polyval([1.5, -2.5, 0, 1], d), np.polyval([-0.5, 2.5, -4, 2], d)
        weights = np.select([d <= 1, d <= 2], [inner, outer])
        padded = np.pad(np.moveaxis(image, axis, 0), [(margin, margin), (0, 0), (0, 0)], boundary)
        sums = np.tensordot(weights / weights.sum(axis=1, keepdims=True), padded, 1)
        sums = np.floor(sums + 0.5).clip(0, 255) if image.dtype == np.uint8 else sums
        image = np.moveaxis(sums.astype(image.dtype), 0, axis)
    return image


@pytest.mark.parametrize("dtype", ["uint8", "float64"])
@pytest.mark.parametrize("scale", [1 / 4, 0.37, 1.7, 3])
def test_matlabs_algorithm_is_matched(engine, dtype, scale):
    image = noise((61, 83, 3), dtype)
    ours, theirs = engine.resize(image, scale=scale, like="matlab"), imresize(image, scale)
    assert difference(ours, theirs) <= (1 if dtype == "uint8" else 1e-12)
    assert np.mean(np.abs(ours - theirs.astype(float)) < 1e-12) >= 0.99


def test_that_algorithm_gives_matlabs_own_outputs(data):
    image = np.asarray(Image.open(data / "matlab" / "baboon.png")) / 255
    ours = np.floor(imresize(image, 1 / 3) * 255 + 0.5).clip(0, 255)
    assert_as_matlab(ours, data / "matlab" / "baboon_down_x3_matlab.png")
    image = np.asarray(Image.open(data / "set5" / "img_003_SRF_3_HR.png"))
    assert_as_matlab(imresize(image, 1 / 3, "edge"), data / "set5" / "img_003_SRF_3_LR.png")


def assert_as_matlab(ours, path):
    theirs = np.asarray(Image.open(path))
    assert difference(ours, theirs) <= 1
    assert np.mean(ours == theirs) >= 0.999


@pytest.mark.parametrize("factor", [3, 4])
def test_matlabs_doubles_are_matched(engine, data, factor):
    image = np.asarray(Image.open(data / "matlab" / "baboon.png")) / 255
    ours = np.floor(engine.resize(image, scale=1 / factor, like="matlab") * 255 + 0.5).clip(0, 255)
    assert_as_matlab(ours, data / "matlab" / f"baboon_down_x{factor}_matlab.png")


@pytest.mark.parametrize("factor", [2, 3, 4])
@pytest.mark.parametrize("number", range(1, 6))
def test_matlabs_bytes_are_matched(engine, data, number, factor):
    stem = f"img_{number:03}_SRF_{factor}"
    image = np.asarray(Image.open(data / "set5" / f"{stem}_HR.png"))
    ours = engine.resize(image, scale=1 / factor, like="matlab", boundary="edge")
    assert_as_matlab(ours, data / "set5" / f"{stem}_LR.png")


@pytest.mark.parametrize(
    ("like", "width"), [("pillow", 13), ("opencv", 12), ("torch", 12), ("matlab", 13)]
)
def test_each_library_rounds_a_scaled_size_its_own_way(engine, like, width):
    assert engine.resize(np.zeros((2, 25)), scale=0.5, like=like).shape == (1, width)


def test_explicit_options_win_over_the_librarys(engine):
    image = noise((9, 9), "f4")
    ours = engine.resize(image, (20, 4), like="opencv", a=-0.5, antialias=True, boundary="wrap")
    assert difference(ours, engine.resize(image, (20, 4), boundary="wrap")) == 0


@pytest.mark.parametrize("rows", [1, 2, 3, 4])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("kernel", ["cubic", "linear"])
def test_opencv_is_matched_on_thin_floats(rows, dtype, kernel):
    image, flag = noise((rows, 4000), dtype), getattr(cv2, f"INTER_{kernel.upper()}")
    for size, scale in ((3001, 7), None), (None, (1.3337, 2)), (None, (1.25, 2)):
        fx, fy = scale or (0, 0)
        theirs = cv2.resize(image, size, fx=fx, fy=fy, interpolation=flag)
        ours = reference.resize(image, size, scale=scale, like="opencv", kernel=kernel)
        assert difference(ours, theirs) <= 1e-5


@pytest.mark.parametrize("rows", [3, 189])  # torch has two routines
@pytest.mark.parametrize("dtype", ["uint8", "float64"])
def test_torchs_nearest_exact_is_matched_on_the_border_of_two_pixels(torch, rows, dtype):
    for before, after in itertools.product([2, 8, 14], range(1, 200)):
        labels = np.tile(np.arange(before, dtype=dtype), (2, 1))
        batch = torch.from_numpy(labels)[None, None]
        theirs = torch.nn.functional.interpolate(batch, (rows, after), mode="nearest-exact")[0, 0]
        ours = reference.resize(labels, (after, rows), like="torch", kernel="nearest-exact")
        np.testing.assert_array_equal(ours, theirs)


@given(sizes, st.integers(8, 60), st.sampled_from(["uint8", "float32", "pillow"]), seeds)
def test_torchvisions_resize_and_centre_crop_are_matched(
    engine, torch, source, shortest, kind, seed
):
    v2 = need_module("torchvision.transforms.v2")
    pixels = noise((*source[::-1], 3), kind.replace("pillow", "uint8"), seed)
    steps = v2.Compose([v2.Resize(shortest, v2.InterpolationMode.BICUBIC), v2.CenterCrop(7)])
    if kind == "pillow":
        theirs = steps(pixels := Image.fromarray(pixels))
    else:
        theirs = steps(torch.from_numpy(pixels).permute(2, 0, 1)).permute(1, 2, 0)
    ours = engine.resize(pixels, shortest=shortest, crop=(7, 7), like="torchvision")
    assert difference(ours, np.asarray(theirs)) <= (1e-5 if kind == "float32" else 0)

"""Label images: the pixels that each library picks, with no label changed."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from support import noise, sizes

from bicubic_gpu import reference

KERNELS = "nearest", "nearest-exact"
wide_sizes = sizes | st.tuples(st.integers(100, 900), st.integers(1, 9))


@given(wide_sizes, wide_sizes, st.sampled_from(KERNELS), st.sampled_from(["u1", "i2", "f4", "f8"]))
def test_opencvs_picks_are_matched(engine, source, size, kernel, dtype):
    image = noise(source[::-1], dtype)
    flag = cv2.INTER_NEAREST if kernel == "nearest" else cv2.INTER_NEAREST_EXACT
    ours = engine.resize(image, size, kernel=kernel, like="opencv")
    np.testing.assert_array_equal(ours, cv2.resize(image, size, interpolation=flag))


@given(wide_sizes, wide_sizes, st.sampled_from(KERNELS), st.sampled_from(["u1", "f2", "f4", "f8"]))
def test_torchs_picks_are_matched(engine, torch, source, size, kernel, dtype):
    image = noise((1, 1, *source[::-1]), dtype)
    theirs = torch.nn.functional.interpolate(torch.from_numpy(image), size[::-1], mode=kernel)
    ours = engine.resize(image, size, kernel=kernel, like="torch", layout="NCHW")
    np.testing.assert_array_equal(ours, theirs)


MODES = ["1", "L", "P", "PA", "RGBA", "LAB", "CMYK", "I", "I;16", "I;16B", "F"]


@given(wide_sizes, wide_sizes, st.sampled_from(MODES))
def test_pillows_picks_are_matched_in_every_mode(engine, source, size, mode):
    image = Image.frombytes(mode, source, (noise(4 * np.prod(source), "u1") & 0xBF).tobytes())
    ours = engine.resize(image, size, kernel="nearest", like="pillow", keep_palette=True)
    assert ours.mode == mode
    assert ours.tobytes() == image.resize(size, Image.Resampling.NEAREST).tobytes()


@pytest.mark.parametrize(
    ("like", "columns"),
    [(None, [2, 6, 10, 14]), ("opencv", [0, 4, 8, 12]), ("torch", [0, 4, 8, 12])],
)
def test_nearest_takes_the_centre_or_as_a_library_does_the_first_pixel(like, columns):
    row = np.arange(16, dtype="u1")[None]
    assert reference.resize(row, (4, 1), kernel="nearest", like=like).tolist() == [columns]
    exact = reference.resize(row, (4, 1), kernel="nearest-exact", like=like)
    assert exact.tolist() == [[2, 6, 10, 14]]


def test_a_palette_keeps_its_indices_colours_and_transparency(engine):
    image = Image.frombytes("P", (4, 1), bytes(range(4)))
    image.putpalette([9, 9, 9, 9, 9, 9, 200, 0, 0, 0, 200, 0])
    image.info["transparency"] = 3
    kept = engine.resize(image, scale=2, kernel="nearest", keep_palette=True)
    assert np.asarray(kept).tolist() == [[0, 0, 1, 1, 2, 2, 3, 3]] * 2
    assert (kept.getpalette(), kept.info) == (image.getpalette(), image.info)
    assert engine.resize(image, scale=2, kernel="nearest").mode == "RGBA"
    with pytest.raises(ValueError, match="would blend the palette's indices"):
        engine.resize(image, scale=2, keep_palette=True)


@pytest.mark.parametrize("dtype", ["i8", "u8", ">i8"])
def test_calls_that_pick_or_move_pixels_keep_64_bit_labels(engine, dtype):
    labels = (2**59 + np.arange(12).reshape(3, 4)).astype(dtype)
    equal = np.testing.assert_array_equal
    equal(engine.resize(labels, (4, 3)), labels)
    equal(engine.resize(labels, scale=2, kernel="nearest"), labels.repeat(2, 0).repeat(2, 1))
    equal(engine.rotate(labels, 90, expand=True), np.rot90(labels))
    equal(engine.remap(labels, [[3, 0]], [[2, 0]]), labels[[[2, 0]], [[3, 0]]])
    moved = engine.shift(labels, (1, 0), fill=2**60 + 1)
    assert (moved[:, 0] == 2**60 + 1).all() and (moved[:, 1:] == labels[:, :-1]).all()


def test_held_labels_are_kept_too(resampler):
    labels = 2**59 + np.arange(12).reshape(3, 4)
    held = resampler.resize(resampler.upload(labels), scale=(2, 1), kernel="nearest")
    np.testing.assert_array_equal(held.numpy(), labels.repeat(2, 1))


def test_a_point_on_the_far_edge_takes_the_last_pixel(engine):
    labels = np.arange(1, 13, dtype="u1").reshape(3, 4)
    x, y = [[3.5, -0.5, 1, 3.6]], [[1, 1, 2.5, 1]]
    found = engine.remap(labels, x, y, kernel="nearest", boundary="renormalize", fill=99)
    assert found.tolist() == [[8, 5, 10, 99]]

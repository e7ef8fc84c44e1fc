"""Shifts, rotations, matrices and maps."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage
from support import (
    BOUNDARIES,
    DTYPES,
    KERNELS,
    assert_matches_reference,
    difference,
    noise,
    sizes,
)

from bicubic_gpu import perspective_matrix

AFFINE = np.array([[1.2, 0.3, -4.5], [-0.25, 1.1, 3.25]])
TILT = np.array([[1.3, 0.2, -3], [-0.1, 1.4, 1], [0.004, -0.003, 1]])
FLOOR = np.array([[0.5, 0.4, 2], [0, 0.9, 0], [0, 0.03, 1]])  # its horizon is row 30
OPENCV_BORDERS = {
    "constant": cv2.BORDER_CONSTANT,
    "edge": cv2.BORDER_REPLICATE,
    "symmetric": cv2.BORDER_REFLECT,
    "reflect": cv2.BORDER_REFLECT_101,
    "wrap": cv2.BORDER_WRAP,
}
offsets = st.tuples(st.floats(-40, 40), st.floats(-40, 40))


@given(sizes, offsets, st.sampled_from(BOUNDARIES[:5]), st.sampled_from(KERNELS))
def test_a_shift_matches_the_reference(resampler, size, offset, boundary, kernel):
    image = noise(size, "float32")
    assert_matches_reference(resampler, "shift", image, offset, boundary=boundary, kernel=kernel)


@given(sizes, st.floats(-720, 720), st.booleans())
def test_a_rotation_matches_the_reference(resampler, size, degrees, expand):
    assert_matches_reference(
        resampler, "rotate", noise((*size, 3), "uint8"), degrees, expand, fill=99
    )


@pytest.mark.parametrize("dtype", DTYPES)
def test_a_warp_is_accurate_in_every_dtype(resampler, dtype):
    assert_matches_reference(resampler, "warp", noise((23, 31, 2), dtype), AFFINE, (40, 30))


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("matrix", [AFFINE, AFFINE / 3], ids=["enlarging", "shrinking"])
def test_a_warp_is_accurate_under_every_boundary(resampler, boundary, matrix):
    assert_matches_reference(
        resampler, "warp", noise((23, 31)), matrix, (30, 20), boundary=boundary
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"kernel": "nearest"},
        {"kernel": "spline"},
        {"kernel": "mitchell", "boundary": "wrap"},
        {"overshoot": "antiring"},
        {"overshoot": "normalize", "fill": 0.5},
        {"antialias": False, "overshoot": "clip", "boundary": "edge"},
    ],
    ids=str,
)
def test_a_perspective_with_a_horizon_matches_the_reference(resampler, options):
    assert_matches_reference(resampler, "warp", noise((300, 40), "f4"), FLOOR, (24, 36), **options)


def test_alpha_and_gamma_apply_to_warps(resampler):
    image = (0.4 + 0.6 * noise((23, 31, 4))).astype("f4")
    options = {"alpha": True, "linear_light": True, "boundary": "reflect"}
    assert_matches_reference(resampler, "rotate", image, 20, **options)


@pytest.mark.parametrize("maps", ["f4", "f8"])
def test_a_map_matches_the_reference(resampler, maps):
    x, y = noise((2, 17, 19), maps) * 40 - 5
    assert_matches_reference(resampler, "remap", noise((23, 31, 5), "f4"), x, y)


@pytest.mark.parametrize("boundary", OPENCV_BORDERS)
@pytest.mark.parametrize(("dtype", "allowed"), [("uint8", 1), ("float32", 2e-5)])
def test_opencvs_matrices_and_maps_give_opencvs_pixels(engine, boundary, dtype, allowed):
    image, size = noise((23, 31, 3), dtype), (40, 30)
    x, y = noise((2, 17, 19), "f4") * 40 - 5
    ours = {"a": -0.75, "boundary": boundary, "antialias": False}
    border = {"borderMode": OPENCV_BORDERS[boundary]}
    backwards = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    for result, theirs in [
        (
            engine.warp(image, AFFINE, size, **ours),
            cv2.warpAffine(image, AFFINE, size, flags=cv2.INTER_CUBIC, **border),
        ),
        (
            engine.warp(image, TILT, size, inverse=True, **ours),
            cv2.warpPerspective(image, TILT, size, flags=backwards, **border),
        ),
        (engine.remap(image, x, y, **ours), cv2.remap(image, x, y, cv2.INTER_CUBIC, **border)),
    ]:
        assert difference(result, theirs) <= allowed


def test_a_rotation_is_opencvs_about_the_centre(engine):
    image = noise((23, 31))
    matrix = cv2.getRotationMatrix2D((15, 11), 33, 1)
    assert difference(engine.rotate(image, 33), engine.warp(image, matrix)) < 1e-12


@pytest.mark.parametrize(("boundary", "mode"), [("wrap", "grid-wrap"), ("reflect", "mirror")])
def test_a_spline_rotation_is_scipys(engine, boundary, mode):
    image = noise((43, 51))
    theirs = ndimage.rotate(image, 33, reshape=False, order=3, mode=mode)
    assert difference(engine.rotate(image, 33, kernel="spline", boundary=boundary), theirs) < 1e-10


def test_expand_cuts_nothing_off(engine):
    turned = engine.rotate(np.ones((40, 60)), 30, expand=True, kernel="linear")
    assert turned.shape == (65, 72)
    assert turned.sum() == pytest.approx(2400, rel=1e-3)


def test_a_pillow_image_turns_onto_transparency(engine):
    turned = engine.rotate(Image.new("RGBA", (20, 20), (200, 100, 50, 255)), 45)
    pixels = np.asarray(turned)
    assert turned.mode == "RGBA" and pixels[0, 0, 3] == 0
    assert (pixels[pixels[..., 3] > 0, :3] == (200, 100, 50)).all()


@pytest.mark.parametrize("dtype", ["uint8", "float32"])
def test_whole_pixel_moves_are_exact_at_any_width(resampler, dtype):
    image = noise((5, 30000), dtype)
    shifted = resampler.shift(image, (7, -2), boundary="wrap")
    np.testing.assert_array_equal(shifted, np.roll(image, (-2, 7), (0, 1)))
    for turns in (1, 2, 3):
        turned = resampler.rotate(image, 90 * turns, expand=True)
        np.testing.assert_array_equal(turned, np.rot90(image, turns))
    y, x = np.indices(image.shape, "f4")
    np.testing.assert_array_equal(resampler.remap(image, x, y), image)


@pytest.mark.parametrize("perspective", [0, 1e-7])
def test_positions_are_good_to_a_ten_thousandth_of_a_pixel_at_x_30000(resampler, perspective):
    matrix = np.array([[0.99371, 0.013, 3.217], [0, 0.5, 2.25], [perspective, 0, 1]])
    sawtooth = np.tile(np.arange(30000, dtype="f4") % 16, (8, 1))
    found = resampler.warp(sawtooth, matrix, (30000, 4), inverse=True, antialias=False)
    y, x = np.indices(found.shape)
    expected = (0.99371 * x + 0.013 * y + 3.217) / (1 + perspective * x) % 16
    on_ramp = (expected > 1) & (expected < 14)
    assert difference(found[on_ramp], expected[on_ramp]) < 1e-4


def test_a_checkerboard_floor_fades_to_grey_with_no_moire(resampler):
    y, x = np.indices((64, 64))
    checker = ((x // 8 + y // 8) % 2).astype("f4")
    floor = [[4, 0, -256], [0, 0, 400], [0, 0.05, 0.05]]  # output to source; row 0 is far away
    smooth, aliased = (
        resampler.warp(
            checker, floor, (128, 200), inverse=True, boundary="wrap", antialias=antialias
        )
        for antialias in (True, False)
    )
    assert np.abs(smooth[:8] - 0.5).max() < 0.01
    assert np.abs(aliased[:8] - 0.5).max() > 0.4
    assert np.ptp(smooth[-40:]) > 0.9


@pytest.mark.parametrize("nudge", [0, 1e-13], ids=["by tables", "by the sampler"])
@pytest.mark.parametrize("size", [(80, 60), (16, 12), (8, 45)])
def test_a_pure_scaling_agrees_with_resize(engine, size, nudge):
    image, (sx, sy) = noise((30, 40)), np.divide(size, (40, 30))
    matrix = [[sx, nudge, (sx - 1) / 2], [0, sy, (sy - 1) / 2]]
    warped = engine.warp(image, matrix, size, boundary="edge")
    assert difference(warped, engine.resize(image, size)) < 1e-10


def test_points_behind_the_camera_give_fill(engine):
    behind_below_row_10 = [[1, 0, 0], [0, 1, 0], [0, -0.1, 1.05]]
    result = engine.warp(
        np.ones((20, 20), "f4"), behind_below_row_10, inverse=True, boundary="wrap", fill=7
    )
    assert (result[11:] == 7).all()
    assert difference(result[:11], np.ones((11, 20))) < 2e-6


def test_a_matrix_may_be_scaled_by_any_factor(engine):
    image = noise((23, 31), "f4")
    assert difference(engine.warp(image, -3 * TILT), engine.warp(image, TILT)) < 2e-6


@pytest.mark.parametrize("boundary", ["constant", "wrap"])
def test_coordinates_that_are_not_finite_give_fill(engine, boundary):
    x = np.array([[np.nan, np.inf, -np.inf, 1.5, 1.5]])
    y = np.array([[1, 1, 1, np.nan, 1.5]])
    result = engine.remap(np.full((4, 4), 50, "u1"), x, y, fill=9, boundary=boundary)
    assert result.tolist() == [[9, 9, 9, 9, 50]]


def test_four_pairs_of_points_give_opencvs_matrix():
    source = np.array([[10, 12], [200, 30], [220, 180], [5, 150]], "f4")
    target = np.array([[0, 0], [99, 0], [99, 79], [0, 79]], "f4")
    theirs = cv2.getPerspectiveTransform(source, target)
    assert difference(perspective_matrix(source, target), theirs) < 1e-6


def test_points_on_one_line_make_no_matrix():
    with pytest.raises(ValueError, match="three of the source points lie on one line"):
        perspective_matrix([[0, 0], [1, 1], [2, 2], [0, 1]], [[0, 0], [1, 0], [1, 1], [0, 1]])


@pytest.mark.parametrize(
    ("call", "arguments", "options", "cause"),
    [
        ("warp", [[[1, 2, 0], [2, 4, 0]]], {}, "singular"),
        ("warp", [np.eye(2)], {}, r"shape \(2, 3\) or \(3, 3\); got \(2, 2\)"),
        ("warp", [np.full((2, 3), np.nan)], {}, "finite"),
        ("remap", [np.zeros((2, 2)), np.zeros((2, 3))], {}, "one shape"),
        ("remap", [np.zeros((2, 2))] * 2, {"antialias": True}, "points, not footprints"),
        ("shift", [3], {}, r"\(dx, dy\)"),
        ("rotate", [np.inf], {}, "degrees must be finite"),
        ("rotate", [30], {"like": "pillow"}, "no option 'like'"),
        ("rotate", [30], {"boundary": "edge", "fill": 1}, "no effect"),
    ],
)
def test_bad_arguments_are_named(engine, call, arguments, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        getattr(engine, call)(np.zeros((4, 4)), *arguments, **options)


@pytest.mark.parametrize("perspective", [0, 2e-6])
def test_float32_keeps_its_accuracy_far_from_the_origin(resampler, perspective):
    matrix = [[0.99371, 0.013, 3.217], [1e-5, 0.5, 1.25], [perspective, 0, 1]]
    image, options = noise((6, 100_000), "f4"), {"inverse": True, "antialias": False}
    assert_matches_reference(resampler, "warp", image, matrix, (100_000, 2), **options)
    x, y = 99_000 + 900 * noise((9, 9)), 5 * noise((9, 9), seed=1)
    assert_matches_reference(resampler, "remap", image, x, y)


def test_a_periodic_image_may_be_turned_about_a_point_very_far_away(resampler):
    image, turn = noise((16, 32), "f4"), np.array([[0.75, 0.25, 0.5], [-0.25, 0.75, 0.125]])
    far = turn + np.array([[0, 0, 2.0**40], [0, 0, -(2.0**41)]])
    near, away = (resampler.warp(image, m, inverse=True, boundary="wrap") for m in (turn, far))
    assert difference(near, away) < 2e-6


def test_rounding_noise_does_not_choose_the_nearest_pixel(engine):
    image = noise((9, 40), "u1")
    tenths = [[0.1, 1e-30, 0.2], [0, 1, 0]]  # columns 3, 13, 23... lie halfway
    found = engine.warp(image, tenths, (300, 9), inverse=True, kernel="nearest")
    np.testing.assert_array_equal(found, image[:, (np.arange(300) + 7) // 10])

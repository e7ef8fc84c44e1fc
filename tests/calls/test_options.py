"""What each option means, in both implementations."""

import numpy as np
import pytest
from PIL import Image
from support import BOUNDARIES, KERNELS, difference, noise

EDGE = np.array([[0, 0, 0, 0.2, 0.2, 0.2, 0.8, 0.8, 0.8, 1, 1, 1]], "f4")


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_a_flat_image_stays_flat(engine, kernel, boundary):
    fill = 77 if boundary == "constant" else None
    result = engine.resize(
        np.full((9, 9), 77, "u1"), (20, 4), kernel=kernel, boundary=boundary, fill=fill
    )
    assert (result == 77).all()


def test_extrapolate_keeps_a_ramp_straight_to_its_ends(engine):
    result = engine.resize(np.arange(6.0)[None], (24, 1), boundary="extrapolate")
    assert difference(result[0], (np.arange(24) + 0.5) / 4 - 0.5) < 1e-12


def test_fill_may_differ_from_channel_to_channel(engine):
    result = engine.resize(np.zeros((1, 4, 2)), (8, 1), boundary="constant", fill=(128, -256))
    assert result[0, 0].tolist() == pytest.approx([26, -52])


def test_corners_keeps_the_end_samples_and_spaces_the_rest_evenly(engine):
    image = noise((4, 5))
    assert difference(engine.resize(image, (13, 7), align="corners")[::2, ::3], image) < 1e-14


def test_nearest_repeats_pixels_and_never_widens(engine):
    image = noise((6, 9), "u1")
    larger = engine.resize(image, scale=3, kernel="nearest")
    np.testing.assert_array_equal(larger, image.repeat(3, 0).repeat(3, 1))
    smaller = engine.resize(image, (3, 2), kernel="nearest")
    np.testing.assert_array_equal(smaller, image[1::3, 1::3])


def test_a_box_is_a_crop_of_the_whole_result(engine):
    image = noise((12, 16))
    part = engine.resize(image, scale=4, box=(2.25, 1.5, 9, 8.75))
    assert difference(part, engine.resize(image, scale=4)[6:35, 9:36]) < 1e-14


def test_clip_cuts_only_what_leaves_the_inputs_range(engine):
    kept = engine.resize(EDGE, (60, 1))
    assert kept.min() < 0 and kept.max() > 1
    assert difference(engine.resize(EDGE, (60, 1), overshoot="clip"), kept.clip(0, 1)) < 1e-6


def test_antiring_removes_halos_inside_the_range_too(engine):
    assert np.diff(engine.resize(EDGE, (60, 1), overshoot="clip")).min() < -0.01
    assert np.diff(engine.resize(EDGE, (60, 1), overshoot="antiring")).min() >= 0


def test_normalize_maps_the_result_linearly_back_into_range(engine):
    kept = engine.resize(EDGE, (60, 1))
    expected = (kept - kept.min()) / np.ptp(kept)
    assert difference(engine.resize(EDGE, (60, 1), overshoot="normalize"), expected) < 1e-6


def test_normalize_leaves_a_result_that_is_in_range(engine):
    blurred = engine.resize(EDGE, (3, 1), kernel="linear")
    normalized = engine.resize(EDGE, (3, 1), kernel="linear", overshoot="normalize")
    assert difference(normalized, blurred) < 1e-6


def test_an_arrays_fourth_channel_is_data_unless_it_is_called_alpha(engine):
    image = noise((7, 7, 4))
    apart = np.dstack([engine.resize(image[..., c], (15, 15)) for c in range(4)])
    assert difference(engine.resize(image, (15, 15)), apart) < 1e-14


@pytest.mark.parametrize("channels", [2, 4, 7])
def test_alpha_premultiplies_every_other_channel(engine, channels):
    image = 0.5 + noise((7, 7, channels)) / 2
    alpha = engine.resize(image[..., -1:], (15, 15))
    colors = engine.resize(image[..., :-1] * image[..., -1:], (15, 15)) / alpha
    result = engine.resize(image, (15, 15), alpha=True)
    assert difference(result, np.dstack([colors, alpha])) < 1e-12


def test_linear_light_does_not_decode_alpha(engine):
    image = noise((7, 7, 4), "f4")
    result = engine.resize(image, (15, 15), alpha=True, linear_light=True)
    assert difference(result[..., 3], engine.resize(image[..., 3], (15, 15))) < 2e-6


def test_out_receives_the_result_whatever_its_strides(engine):
    image, canvas = noise((5, 6, 3), "u1"), np.zeros((20, 30, 3), "u1")
    out = canvas[::2, 3:15]
    assert engine.resize(image, scale=2, out=out) is out
    np.testing.assert_array_equal(out, engine.resize(image, scale=2))
    assert canvas.sum() == out.sum()


def test_out_may_be_the_input(engine):
    image = noise((9, 9))
    expected = engine.resize(image, (9, 9), kernel="bspline")
    np.testing.assert_array_equal(
        engine.resize(image, (9, 9), kernel="bspline", out=image), expected
    )


@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK", "I", "I;16", "I;16B", "F"])
def test_a_pillow_image_keeps_its_mode(engine, mode):
    image = Image.fromarray(noise((6, 8, 3), "u1"))
    if mode.startswith("I;16"):
        image = Image.frombytes(mode, (8, 6), noise((6, 8), "u2").tobytes())
    image = image.convert(mode)
    result = engine.resize(image, (19, 13))
    assert result.mode == mode
    np.testing.assert_array_equal(result, engine.resize(np.asarray(image), (19, 13)))


@pytest.mark.parametrize("mode", ["LA", "RGBA"])
def test_a_pillow_images_alpha_is_premultiplied_unless_refused(engine, mode):
    pixels = noise((6, 8, len(mode)), "u1")
    for asked, used in (None, True), (False, False):
        result = engine.resize(Image.fromarray(pixels), (19, 13), alpha=asked)
        assert result.mode == mode
        np.testing.assert_array_equal(result, engine.resize(pixels, (19, 13), alpha=used))


@pytest.mark.parametrize(
    ("mode", "key", "expanded"),
    [("1", None, "L"), ("P", None, "RGB"), ("P", 3, "RGBA"), ("L", 128, "LA")],
)
def test_palettes_bits_and_colour_keys_expand(engine, mode, key, expanded):
    image = Image.fromarray(noise((6, 8, 3), "u1")).quantize(8).convert(mode)
    if key is not None:
        image.info["transparency"] = key
    result = engine.resize(image, (19, 13))
    assert result.mode == expanded
    np.testing.assert_array_equal(result, engine.resize(image.convert(expanded), (19, 13)))


def test_a_pillow_image_keeps_its_profile(engine):
    image = Image.new("RGB", (4, 4))
    image.info["icc_profile"] = b"profile"
    assert engine.resize(image, scale=2).info["icc_profile"] == b"profile"

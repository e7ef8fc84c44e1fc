"""`kernel="spline"`."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline
from support import FORMS, assert_matches_reference, difference, noise, sizes


def splined(image, x, y):
    for axis, places in (0, y), (1, x):
        count = image.shape[axis]
        if count == 1:
            image = image.repeat(len(places), axis)
        else:
            image = CubicSpline(np.arange(count), image, axis, bc_type="natural")(places)
    return image


@given(sizes, st.tuples(st.integers(0, 50), st.integers(0, 50)), st.sampled_from(FORMS))
@example((1, 2), (5, 5), "patch")
@example((3, 1), (5, 5), "separable")
@example((200, 3), (311, 8), "patch")
def test_with_corners_it_is_scipys_natural_spline_per_axis(engine, source, growth, mode):
    image, size = noise(source[::-1]), np.add(source, growth)
    x, y = (np.linspace(0, source[k] - 1, size[k]) for k in (0, 1))
    ours = engine.resize(image, size, kernel="spline", align="corners", mode=mode)
    assert difference(ours, splined(image, x, y)) < 1e-10


@pytest.mark.parametrize("inserted", [1, 4])
def test_inserting_points_keeps_the_samples(engine, inserted):
    image, step = noise((7, 9)), inserted + 1
    result = engine.resize(image, (8 * step + 1, 6 * step + 1), kernel="spline", align="corners")
    assert difference(result[::step, ::step], image) < 1e-12


def test_natural_ends_go_on_as_straight_lines(engine):
    values = noise(6)
    spline = CubicSpline(np.arange(6), values, bc_type="natural")
    result = engine.resize(values[None], (48, 1), kernel="spline")[0]
    places = (np.arange(4) + 0.5) / 8 - 0.5
    assert difference(result[:4], values[0] + places * spline(0, 1)) < 1e-10


@pytest.mark.parametrize("boundary", ["edge", "symmetric", "reflect", "wrap", "constant"])
def test_with_a_boundary_it_is_the_spline_through_the_padded_image(engine, boundary):
    image = noise((5, 8))
    x, y = ((np.arange(3 * count) + 0.5) / 3 - 0.5 + 40 for count in (8, 5))
    ours = engine.resize(image, scale=3, kernel="spline", boundary=boundary)
    assert difference(ours, splined(np.pad(image, 40, boundary), x, y)) < 1e-10


def test_a_map_samples_the_same_spline(engine):
    image, (x, y) = noise((9, 12)), (np.linspace(0, 11, 17), np.linspace(0, 8, 13))
    ours = engine.remap(image, *np.meshgrid(x, y), kernel="spline")
    assert difference(ours, splined(image, x, y)) < 1e-10


def test_an_axis_that_shrinks_uses_the_widened_cubic(engine):
    image = noise((30, 40))
    assert (
        difference(engine.resize(image, (9, 7), kernel="spline"), engine.resize(image, (9, 7))) == 0
    )


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
@pytest.mark.parametrize("size", [(151, 90), (151, 11)])
def test_single_precision_is_accurate(resampler, dtype, size):
    assert_matches_reference(resampler, "resize", noise((41, 67, 3), dtype), size, kernel="spline")


@pytest.mark.parametrize("options", [{"overshoot": "antiring"}, {"boundary": "extrapolate"}])
def test_other_options_apply(resampler, options):
    image = noise((21, 27), "f4")
    assert_matches_reference(resampler, "resize", image, (50, 45), kernel="spline", **options)
    assert_matches_reference(resampler, "rotate", image, 10, kernel="spline", **options)


def test_nan_is_refused_with_a_pointer_to_cubic(resampler, engine):
    image = np.ones((5, 5), "f4")
    image[2, 2] = np.nan
    with pytest.raises(ValueError, match=r"NaN.*kernel='cubic'"):
        engine.resize(
            resampler.upload(image) if engine is resampler else image, scale=2, kernel="spline"
        )

"""Both shader forms against the reference."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from support import (
    BOUNDARIES,
    DTYPES,
    FORMS,
    KERNELS,
    assert_accurate,
    assert_matches_reference,
    difference,
    noise,
    seeds,
    sizes,
)

from bicubic_gpu import reference

pytestmark = pytest.mark.parametrize("mode", FORMS)


@given(sizes, sizes, st.sampled_from(DTYPES), st.integers(1, 6), st.floats(-1.5, 0), seeds)
@example((1, 1), (7, 5), "uint8", 3, -0.5, 0)
@example((67, 61), (1, 1), "float32", 1, -0.5, 0)
@example((13, 59), (61, 11), "uint16", 3, -1, 0)
def test_any_shape_dtype_and_a_is_accurate(resampler, mode, source, size, dtype, channels, a, seed):
    image = noise((*source[::-1], channels), dtype, seed)
    assert_matches_reference(resampler, "resize", image, size, mode=mode, a=a)


@given(
    sizes,
    sizes,
    st.fixed_dictionaries(
        {
            "kernel": st.sampled_from(KERNELS),
            "boundary": st.sampled_from(BOUNDARIES),
            "antialias": st.booleans(),
            "align": st.sampled_from(["centers", "corners"]),
            "overshoot": st.sampled_from(["keep", "clip", "antiring", "normalize"]),
        }
    ),
)
def test_any_convention_is_accurate(resampler, mode, source, size, options):
    fill = (0.25, 0.75) if options["boundary"] == "constant" else None
    image = noise((*source[::-1], 2), "float32")
    assert_matches_reference(resampler, "resize", image, size, mode=mode, fill=fill, **options)


@pytest.mark.parametrize("dtype", [*DTYPES, "int8", "int32", "uint32", "int64"])
def test_every_dtype_is_rounded_once(resampler, mode, dtype):
    assert_matches_reference(resampler, "resize", noise((19, 23, 3), dtype), (51, 40), mode=mode)


@given(sizes, st.tuples(*[st.floats(0, 9)] * 4))
def test_a_fractional_box_is_accurate(resampler, mode, size, margins):
    left, top, right, bottom = margins
    box = left, top, 23 - right, 19 - bottom
    assert_matches_reference(
        resampler, "resize", noise((19, 23), "float32"), size, mode=mode, box=box
    )


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32", "float64"])
@pytest.mark.parametrize("options", [{"alpha": True}, {"linear_light": True, "alpha": True}])
def test_alpha_and_gamma_are_accurate(resampler, mode, dtype, options):
    white = 1 if dtype.startswith("float") else np.iinfo(dtype).max
    # Away from 0: undoing alpha or gamma there magnifies any rounding without bound.
    image = ((0.4 + 0.6 * noise((19, 23, 4))) * white).astype(dtype)
    exact = white * reference.resize(image.astype(float) / white, (51, 40), **options)
    assert_accurate(resampler.resize(image, (51, 40), mode=mode, **options), exact, image)


def test_float32_is_accurate_at_any_width(resampler, mode):
    assert_matches_reference(
        resampler, "resize", noise((2, 16001), "float32"), (16383, 3), mode=mode
    )


def test_float64_keeps_what_float32_would_lose(resampler, mode):
    detail = noise((8, 8)) * 1e-9
    found = resampler.resize(1 + detail, (21, 21), mode=mode) - 1
    assert difference(found, reference.resize(detail, (21, 21))) < 1e-14


@pytest.mark.parametrize("kernel", ["cubic", "spline", "lagrange", "linear", "nearest"])
@pytest.mark.parametrize("dtype", ["uint8", "float32", "float64"])
def test_the_same_size_gives_the_same_values(resampler, mode, kernel, dtype):
    image = noise((19, 23, 4), dtype)
    result = resampler.resize(
        image, scale=1, mode=mode, kernel=kernel, alpha=True, linear_light=True
    )
    np.testing.assert_array_equal(result, image)


def test_each_image_of_a_batch_is_resized_as_it_would_be_alone(resampler, mode):
    batch = noise((3, 9, 11, 3), "uint8")
    alone = [resampler.resize(image, (25, 20), mode=mode) for image in batch]
    np.testing.assert_array_equal(resampler.resize(batch, (25, 20), mode=mode), alone)

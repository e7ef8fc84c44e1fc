"""`Curve`."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicHermiteSpline, CubicSpline
from support import difference, noise, seeds

from bicubic_gpu import Curve, reference

counts, orders = st.integers(2, 40), st.integers(0, 3)


def keyframes(count, seed):
    t = np.cumsum(0.3 + noise(count, seed=seed))
    return noise((count, 3), seed=seed + 1), t, np.linspace(t[0], t[-1], 61)


@given(counts, orders, seeds)
def test_natural_and_clamped_splines_are_scipys(count, order, seed):
    (points, t, places), slopes = keyframes(count, seed), noise((2, 3))
    natural = CubicSpline(t, points, bc_type="natural")
    assert difference(Curve(points, t, "natural")(places, order), natural(places, order)) < 1e-10
    clamped = CubicSpline(t, points, bc_type=((1, slopes[0]), (1, slopes[1])))
    ours = Curve(points, t, "clamped", slopes=slopes)
    assert difference(ours(places, order), clamped(places, order)) < 1e-10


@given(st.integers(3, 40), orders, seeds)
def test_catmull_rom_takes_each_slope_from_the_neighbours(count, order, seed):
    points, t, places = keyframes(count, seed)
    before, after = np.r_[0, : count - 1], np.r_[1:count, count - 1]
    slopes = (points[after] - points[before]) / (t[after] - t[before])[:, None]
    theirs = CubicHermiteSpline(t, points, slopes)(places, order)
    assert difference(Curve(points, t)(places, order), theirs) < 1e-10


@given(st.floats(0, 1.5), seeds)
def test_a_tension_is_keys_kernel_at_minus_that(tension, seed):
    values = noise(9, seed=seed)
    keys = reference.resize(
        values[None], (41, 1), a=-tension, align="corners", boundary="extrapolate"
    )
    assert difference(Curve(values, tension=tension)(np.linspace(0, 8, 41)), keys[0]) < 1e-12


@pytest.mark.parametrize("method", ["catmull-rom", "natural"])
def test_descending_knots_give_the_same_curve(method):
    points, t, places = keyframes(9, 0)
    backwards = Curve(points[::-1], t[::-1], method)
    assert difference(backwards(places, 1), Curve(points, t, method)(places, 1)) < 1e-12


def test_past_its_ends_a_curve_goes_straight_on():
    curve = Curve([0, 1, 0], method="clamped", slopes=(2, -3))
    assert curve([-2, 4]).tolist() == pytest.approx([-4, -6])
    assert curve([-2, 4], 1).tolist() == pytest.approx([2, -3])
    assert curve([-2, 4], 2).tolist() == [0, 0]


def test_the_result_has_the_shape_of_the_query_then_of_a_point():
    assert Curve([0, 1, 4])(0.5).shape == ()
    assert Curve(np.zeros((5, 2)))(np.zeros((3, 4))).shape == (3, 4, 2)


def test_memory_is_linear_in_the_points():
    values = noise(300_000)
    tracemalloc.start()
    curve = Curve(values, method="natural")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40 * values.nbytes
    assert curve(123_456) == pytest.approx(values[123_456])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"points": [1]}, "at least 2 points"),
        ({"t": [0, 1, 1]}, "t repeats the knot 1"),
        ({"t": [0, 2, 1]}, "t must be sorted"),
        ({"t": [0, 1]}, "one knot for each of the 3 points"),
        ({"method": "clamped"}, "needs slopes"),
        ({"method": "clamped", "slopes": [1, 2, 3]}, r"slopes must be.*\(2,\)"),
        ({"slopes": (0, 0)}, "only with method='clamped'"),
        ({"method": "natural", "tension": 0.3}, "only method='catmull-rom'"),
        ({"points": [0, np.nan, 1], "method": "natural"}, "NaN"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        Curve(**{"points": [0, 1, 4], **arguments})

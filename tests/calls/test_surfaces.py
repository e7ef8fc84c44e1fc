"""Bicubic surfaces on rectilinear grids."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import polynomial
from scipy.interpolate import CubicSpline
from support import difference, noise, seeds

from bicubic_gpu import reference

ORDERS = list(itertools.product(range(3), repeat=2))
counts = st.integers(2, 12)
directions = st.sampled_from([1, -1])


def knots(count, seed=0, direction=1):
    return np.cumsum(0.3 + noise(count, seed=seed))[::direction]


def between(places, count=23):
    return np.linspace(places.min(), places.max(), count)


@given(counts, counts, directions, directions, seeds)
def test_exact_derivatives_reproduce_any_bicubic(engine, columns, rows, across, down, seed):
    coefficients = noise((4, 4), seed=seed) - 0.5
    x, y = knots(columns, seed, across) / 4, knots(rows, seed + 1, down) / 4

    def exact(x, y, dx=0, dy=0):
        derived = polynomial.polyder(polynomial.polyder(coefficients, dx, axis=0), dy, axis=1)
        return polynomial.polygrid2d(x, y, derived).T

    slopes = {"fx": exact(x, y, 1, 0), "fy": exact(x, y, 0, 1), "fxy": exact(x, y, 1, 1)}
    surface = engine.surface(exact(x, y), x, y, **slopes)
    for orders in ORDERS:
        places = between(x), between(y, 17)
        assert difference(surface.grid(*places, *orders), exact(*places, *orders)) < 1e-7


@given(counts, counts, seeds)
def test_on_a_unit_grid_it_is_catmull_rom_with_extrapolated_edges(engine, columns, rows, seed):
    values = noise((rows, columns), seed=seed)
    resized = engine.resize(values, (31, 29), align="corners", boundary="extrapolate")
    found = engine.surface(values).grid(
        np.linspace(0, columns - 1, 31), np.linspace(0, rows - 1, 29)
    )
    assert difference(found, resized) < 1e-12


@given(counts, counts, st.sampled_from(ORDERS), seeds)
def test_the_spline_is_scipys_along_each_axis(engine, columns, rows, orders, seed):
    values, x, y = noise((rows, columns, 2), seed=seed), knots(columns, seed), knots(rows, seed + 1)
    down = CubicSpline(y, values, 0, bc_type="natural")(between(y), orders[1])
    theirs = CubicSpline(x, down, 1, bc_type="natural")(between(x), orders[0])
    ours = engine.surface(values, x, y, method="spline").grid(between(x), between(y), *orders)
    assert difference(ours, theirs) < 1e-10


@pytest.mark.parametrize(("method", "smoothness"), [("hermite", 1), ("spline", 2)])
def test_hermite_is_c1_across_cells_and_the_spline_is_c2(engine, method, smoothness):
    x, y = knots(8), knots(7, 1)
    surface = engine.surface(noise((7, 8)), x, y, method)
    for order in range(smoothness + 2):
        across = [surface.grid(x[1:-1] + gap, between(y), dx=order) for gap in (-1e-10, 1e-10)]
        down = [surface.grid(between(x), y[1:-1] + gap, dy=order) for gap in (-1e-10, 1e-10)]
        for jump in difference(*across), difference(*down):
            assert jump < 1e-6 if order <= smoothness else jump > 0.1


def test_a_missing_derivative_is_the_slope_between_the_neighbours(engine):
    values, x, y = noise((3, 4)), np.array([0, 1, 4, 6.0]), np.array([0, 2, 3.0])
    surface = engine.surface(values, x, y, fy=0)
    assert surface(1, 2, dx=1) == pytest.approx((values[1, 2] - values[1, 0]) / 4)
    assert surface(6, 2, dx=1) == pytest.approx((values[1, 3] - values[1, 2]) / 2)
    assert surface(1, 2, dy=1) == 0


def test_scattered_points_broadcast_and_agree_with_the_grid(engine):
    x, y = knots(8), knots(7, 1)
    surface = engine.surface(noise((7, 8, 3)), x, y)
    scattered = surface(between(x, 5)[None], between(y, 4)[:, None], dx=1, dy=1)
    assert scattered.shape == (4, 5, 3)
    assert difference(scattered, surface.grid(between(x, 5), between(y, 4), 1, 1)) < 1e-12
    assert surface([], []).shape == (0, 3)


def test_coefficients_are_the_cells_polynomial(engine):
    x, y = knots(8), knots(7, 1, -1)
    surface = engine.surface(noise((7, 8)), x, y)
    s, t = noise((2, 9))
    found = polynomial.polyval2d(s, t, surface.coefficients(2, 5))
    assert difference(found, surface(x[5] + s * (x[6] - x[5]), y[2] + t * (y[3] - y[2]))) < 1e-12


def test_points_off_the_grid_give_nan_and_its_edge_is_on_it(engine):
    surface = engine.surface(np.ones((3, 3)))
    found = surface([0, 2, -1e-9, 2 + 1e-9, np.nan, np.inf], 2)
    np.testing.assert_array_equal(found, [1, 1] + [np.nan] * 4)


def test_a_nan_stays_local(engine):
    values = np.ones((9, 9))
    values[4, 4] = np.nan
    places = np.arange(8) + 0.5
    assert np.isnan(engine.surface(values).grid(places, places)).sum() == 16


@pytest.mark.parametrize("method", ["hermite", "spline"])
def test_large_offsets_cost_no_accuracy_with_float32_values(engine, method):
    values, x, y = noise((7, 8), "f4"), np.arange(8) ** 2 / 4, np.arange(7) ** 2 * 1000
    xq, yq = np.arange(49) / 4, np.arange(0, 36000, 777)
    expected = reference.surface(values.astype(float), x, y, method).grid(xq, yq)
    easting, nanoseconds = 4_500_000, 1_800_000_000_000_000_001
    found = engine.surface(values, x + easting, y + nanoseconds, method).grid(
        xq + easting, yq + nanoseconds
    )
    assert found.dtype == np.float32
    assert difference(found, expected) < 2e-7


def test_a_surface_keeps_its_own_copy_of_the_data(engine):
    values, x = np.ones((3, 3)), np.arange(3.0)
    surface = engine.surface(values, x)
    values[...], x[...] = 7, 0
    assert surface(1.5, 1.5) == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"x": [0, 1, 1, 2]}, "x repeats the knot 1 at indices 1 and 2"),
        ({"y": [0, 2, 1]}, "y must be sorted.*index 1"),
        ({"x": [0, 1, 2]}, "one knot for each of the 4 columns"),
        ({"x": [0, 1, 2, np.nan]}, "x must be finite"),
        ({"fx": np.zeros((4, 3))}, r"fx must have the shape of values, \(3, 4\)"),
        ({"method": "spline", "fy": 0}, "finds its own derivatives"),
        ({"method": "bezier"}, "method must be one of"),
        ({"values": np.zeros((1, 4))}, "at least 2 points"),
        ({"values": np.zeros(4)}, "values must have shape"),
        ({"values": np.full((3, 3), np.nan), "method": "spline"}, "NaN.*hermite"),
    ],
)
def test_bad_grids_are_named(engine, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        engine.surface(**{"values": np.zeros((3, 4)), **arguments})


def test_bad_queries_are_named(engine):
    surface = engine.surface(np.zeros((3, 4)))
    for call, cause in [
        (lambda: surface([1, 2], [1, 2, 0]), "broadcast"),
        (lambda: surface(1, 1, dx=-1), "dx must be a whole number from 0 to 3"),
        (lambda: surface.grid([[1]], [1]), "1-D"),
        (lambda: surface.coefficients(2, 0), "row must be a whole number from 0 to 1"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()


def test_a_closed_surface_says_so(resampler):
    with resampler.surface(np.ones((3, 3))) as surface:
        assert surface(1, 1) == 1
    with pytest.raises(ValueError, match="has been closed"):
        surface(1, 1)

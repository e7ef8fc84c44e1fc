"""`nodata` and masked arrays."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_accurate, difference, need_module, noise, seeds, sizes

from bicubic_gpu import reference

TILT = [[0.9, 0.1, 2], [-0.1, 0.8, 3], [0.002, 0.01, 1]]
FLOOR = [[0.5, 0.4, 2], [0, 0.9, 0], [0, 0.03, 1]]  # its horizon needs halved copies


def holey(shape, share, marker=np.nan, dtype="f4", seed=0):
    grid = (100 + 100 * noise(shape, seed=seed)).astype(dtype)
    grid[noise(shape, seed=seed + 1) < share] = marker
    return grid


def assert_matches_reference(on, call, grid, *arguments, **options):
    found = getattr(on, call)(grid, *arguments, **options)
    exact = getattr(reference, call)(grid.astype("f8"), *arguments, **options)
    marker = options["nodata"]
    np.testing.assert_array_equal(found == marker, exact == marker)
    found, exact, grid = (np.where(one == marker, 0, one) for one in (found, exact, grid))
    np.testing.assert_array_equal(np.isnan(found), np.isnan(exact))
    assert_accurate(*map(np.nan_to_num, (found, exact, grid)))


@pytest.mark.parametrize(("dtype", "marker"), [("f4", np.nan), ("i2", -9999), ("f8", -9999)])
@given(source=sizes, size=sizes, share=st.sampled_from([0.02, 0.3, 0.9]), seed=seeds)
def test_resizes_match_the_reference(resampler, dtype, marker, source, size, share, seed):
    grid = holey(source[::-1], share, marker, dtype, seed)
    assert_matches_reference(resampler, "resize", grid, size, nodata=marker)


@pytest.mark.parametrize(
    ("call", "arguments", "options"),
    [
        ("resize", [(70, 51)], {"mode": "separable", "kernel": "mitchell"}),
        ("resize", [(70, 51)], {"boundary": ("wrap", "constant"), "fill": -1}),
        ("resize", [(70, 51)], {"overshoot": "antiring"}),
        ("resize", [(13, 9)], {"overshoot": "antiring", "boundary": "constant", "fill": 150}),
        ("resize", [(13, 51)], {"overshoot": "normalize", "boundary": "renormalize"}),
        ("resize", [(70, 51)], {"overshoot": "clip", "linear_light": True}),
        ("resize", [(1, 1)], {}),
        ("shift", [(0.5, 2)], {"fill": -1}),
        ("rotate", [30], {}),
        ("rotate", [30], {"fill": -1, "overshoot": "antiring"}),
        ("warp", [TILT], {"boundary": ("wrap", "renormalize")}),
        ("warp", [FLOOR, (24, 36)], {"fill": -1, "overshoot": "antiring"}),
        ("remap", np.round(noise((2, 9, 11)) * 400 - 50) / 8, {"boundary": "edge"}),
    ],
    ids=str,
)
def test_other_options_and_warps_match_the_reference(resampler, call, arguments, options):
    grid = holey((300 if arguments[0] is FLOOR else 29, 37, 2), 0.15, -1)
    grid[5:15, 10:22] = -1
    assert_matches_reference(resampler, call, grid, *arguments, nodata=-1, **options)


@pytest.mark.parametrize("size", [(16, 16), (150, 150), (150, 16)])
@pytest.mark.parametrize("marker", [np.nan, -9999])
def test_a_hole_is_where_the_nearest_sample_is_one_and_a_plain_stays_level(engine, size, marker):
    grid = np.where(noise((64, 64)) < 0.02, marker, 500).astype("f4")
    nearest = reference.resize(grid, size, kernel="nearest")
    assert difference(engine.resize(grid, size, nodata=marker), nearest) < 1e-3


@pytest.mark.parametrize(
    ("call", "argument"), [("resize", (70, 51)), ("resize", (13, 9)), ("rotate", 30)]
)
def test_an_output_that_touches_no_hole_is_as_without_nodata(engine, call, argument):
    grid = holey((29, 37), 0.004)
    plain, marked = (getattr(engine, call)(grid, argument, nodata=one) for one in (None, np.nan))
    clear = ~np.isnan(plain)
    assert 0.2 < clear.mean() < 1 and difference(marked[clear], plain[clear]) < 4e-4


@given(sizes, st.floats(0.3, 0.99), seeds)
def test_however_many_holes_there_are_no_value_blows_up(engine, size, share, seed):
    result = engine.resize(holey((40, 40), share, seed=seed), size, nodata=np.nan)
    # Half the weight is valid, and the negative lobes hold under 0.3.
    assert not (np.abs(result - 150) > 110).any()


@pytest.mark.parametrize("size", [(160, 120), (20, 15), (32, 24)])
def test_gdals_cubic_agrees_away_from_the_edges(engine, size):
    warp, affine = need_module("rasterio.warp"), need_module("affine").Affine
    grid, theirs = holey((60, 80), 0.03, -9999), np.empty(size[::-1], "f4")
    place = {"src_crs": "EPSG:3857", "dst_crs": "EPSG:3857", "src_nodata": -9999}
    place["src_transform"] = affine(2, 0, 9, 0, -2, 9)
    place["dst_transform"] = affine(160 / size[0], 0, 9, 0, -120 / size[1], 9)
    warp.reproject(grid, theirs, resampling=warp.Resampling.cubic, **place)
    ours = engine.resize(grid, size, nodata=-9999)
    assert (ours == -9999).any() and difference(ours[4:-4, 4:-4], theirs[4:-4, 4:-4]) < 4e-4


@pytest.mark.parametrize(("marker", "low", "high"), [(0, 1, 255), (255, 0, 254), (128, 127, 129)])
def test_a_valid_integer_never_passes_for_the_marker(engine, marker, low, high):
    steps = np.uint8([[low, low, high, high] * 4] * 2)
    plain, marked = (engine.resize(steps, scale=3.5, nodata=one) for one in (None, marker))
    assert (plain == marker).any()
    np.testing.assert_array_equal(np.abs(marked.astype(int) - plain), plain == marker)


def test_held_images_take_nodata(resampler):
    for grid in holey((20, 20), 0.1), holey((20, 20, 3), 0.1):
        held = resampler.resize(resampler.upload(grid), scale=2, nodata=np.nan)
        np.testing.assert_array_equal(held.numpy(), resampler.resize(grid, scale=2, nodata=np.nan))


@pytest.mark.parametrize("dtype", ["u1", "i4", "f4"])
def test_a_masked_array_gives_a_masked_array(engine, dtype):
    grid = np.ma.masked_equal(holey((20, 30), 0.1, 7, dtype), 7)
    found = engine.resize(grid, (41, 33))
    assert (found.dtype, found.fill_value) == (grid.dtype, 7) and (
        found.data[found.mask] == 7
    ).all()
    exact = reference.resize(grid.astype("f8").filled(np.nan), (41, 33), nodata=np.nan)
    assert difference(found.astype("f8").filled(np.nan), exact) < 0.51
    assert engine.rotate(grid, 45, fill=np.ma.masked).mask[0, 0]


def test_a_masked_array_keeps_its_labels_and_its_own_nans():
    labels = np.ma.array([[2**59 + 1, 2**59 + 2]], mask=[[0, 1]])
    picked = reference.resize(labels, (4, 1), kernel="nearest")
    assert picked.tolist() == [[2**59 + 1] * 2 + [None] * 2]
    floats = reference.resize(np.ma.array([[np.nan, 1, 2]], mask=[[0, 0, 1]]), (3, 2))
    assert floats.mask.tolist() == [[False, False, True]] * 2 and np.isnan(floats[0, 0])
    assert reference.resize(np.ma.array([[1, 1]]), (3, 1)).mask.tolist() == [[False] * 3]


def test_no_wrapper_hides_a_mask():
    dask = need_module("dask.array")
    grid = np.ma.masked_equal(holey((8, 8), 0.2, -9999), -9999)
    expected, lazy = reference.resize(grid, scale=2), dask.from_array(grid, 4, asarray=False)
    for wrapped in list(grid), [list(row) for row in grid], lazy:
        found = reference.resize(wrapped, scale=2)
        assert difference(found.astype("f8").filled(np.nan), expected.filled(np.nan)) < 1e-4


def test_what_cannot_keep_a_mask_refuses_it(resampler):
    grid = np.ma.masked_equal(np.eye(4), 0)
    for call in [
        lambda: resampler.upload(grid),
        lambda: resampler.surface(list(grid)),
        lambda: resampler.resize(grid, (4, 4), out=np.empty((4, 4))),
    ]:
        with pytest.raises(TypeError, match="mask"):
            call()
    out = np.ma.empty((8, 8))
    assert resampler.resize(grid, (8, 8), out=out) is out and out.count() == 16


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"kernel": "spline"}, "depends on every sample"),
        ({"boundary": ("edge", "extrapolate")}, "gives no slope"),
        ({"alpha": True}, "also says what is missing"),
        ({"like": "pillow"}, "rounds between its passes"),
        ({"nodata": -9999}, "uint8 samples, which cannot hold it"),
        ({"nodata": np.nan}, "uint8 samples, which cannot hold it"),
    ],
)
def test_a_combination_with_no_meaning_says_why(options, cause):
    with pytest.raises(ValueError, match=cause):
        reference.resize(np.ones((4, 4, 2), "u1"), scale=2, **{"nodata": 0, **options})


def test_an_output_past_the_edge_is_a_hole_only_if_the_last_sample_is(engine):
    grid = np.ones((2, 20), "f4")
    grid[0, 18] = grid[1, 19] = np.nan
    options = {"like": "torch", "antialias": True, "align": "corners", "nodata": np.nan}
    found = engine.resize(grid, (2, 2), **options)  # torch puts the second column at 28
    assert np.isnan(found[:, 1]).tolist() == [False, True]

"""A boundary rule for each axis."""

import numpy as np
import pytest
from support import assert_matches_reference, difference, noise

from bicubic_gpu import reference

PAIRS = [
    ("wrap", "edge"),
    ("constant", "reflect"),
    ("renormalize", "constant"),
    ("extrapolate", "wrap"),
]
SHEAR = [[0.5, 0.1, 3], [-0.1, 0.6, 4]]


def test_a_world_map_wraps_in_longitude_only(engine):
    world = np.zeros((18, 36), "f4")
    world[0], world[9, 0] = 1, 1
    doubled = engine.resize(world, scale=2, boundary=("wrap", "edge"))
    assert not doubled[-1].any() and doubled[18, -1] > 0.1


@pytest.mark.parametrize("pair", PAIRS, ids=str)
def test_a_resize_is_one_along_each_axis_with_its_own_rule(engine, pair):
    image = noise((13, 17), "f4")
    across = reference.resize(image.astype("f8"), (40, 13), boundary=pair[0])
    exact = reference.resize(across, (40, 5), boundary=pair[1])
    assert difference(engine.resize(image, (40, 5), boundary=pair), exact) < 2e-6


@pytest.mark.parametrize("pair", PAIRS[:2], ids=str)
@pytest.mark.parametrize("kernel", ["cubic", "spline"])
def test_a_warp_reads_the_image_as_numpy_pads_it(engine, pair, kernel):
    image, (x, y) = noise((13, 17), "f4"), noise((2, 9, 11)) * 30 - 6
    padded = np.pad(np.pad(image, [(0, 0), (60, 60)], pair[0]), [(60, 60), (0, 0)], pair[1])
    exact = reference.remap(padded.astype("f8"), x + 60, y + 60, kernel=kernel)
    assert difference(engine.remap(image, x, y, boundary=pair, kernel=kernel), exact) < 3e-6


@pytest.mark.parametrize("pair", PAIRS[2:], ids=str)
def test_widened_warps_match_the_reference(resampler, pair):
    options = {"boundary": pair, "fill": 0.5}
    assert_matches_reference(resampler, "warp", noise((13, 17), "f4"), SHEAR, **options)

"""Bad arguments are refused with their cause, and none is silently ignored."""

import numpy as np
import pytest
from PIL import Image

GREY, RGB = np.zeros((4, 4), "u1"), np.zeros((4, 4, 3), "u1")


@pytest.mark.parametrize(
    ("arguments", "kind", "cause"),
    [
        ({}, ValueError, "neither"),
        ({"size": (8, 8), "scale": 2}, ValueError, "both"),
        ({"size": (0, 8)}, ValueError, r"size.*at least 1.*\(0, 8\)"),
        ({"size": (8.5, 8)}, ValueError, r"size.*whole.*8\.5"),
        ({"size": 8}, TypeError, r"size.*\(width, height\)"),
        ({"size": (8, 8, 3)}, ValueError, r"size.*\(width, height\)"),
        ({"size": (2**31, 1)}, ValueError, "size may be at most"),
        ({"scale": 0}, ValueError, "scale must be above 0"),
        ({"scale": np.nan}, ValueError, "scale.*finite"),
        ({"scale": "2"}, TypeError, "scale must be a number"),
        ({"scale": 1e12}, ValueError, "scale.*gives a side above"),
    ],
)
def test_a_bad_size_is_named(engine, arguments, kind, cause):
    with pytest.raises(kind, match=cause):
        engine.resize(GREY, **arguments)


@pytest.mark.parametrize(
    ("image", "kind", "cause"),
    [
        (np.zeros((0, 4)), ValueError, "empty"),
        (np.zeros(4), ValueError, r"shape.*\(4,\)"),
        (np.zeros((1,) * 5), ValueError, "shape"),
        (np.zeros((4, 4), complex), TypeError, "complex128.*real and imaginary"),
        (np.zeros((4, 4), bool), TypeError, "bool.*astype"),
        ("photo.png", TypeError, "photo.png"),
        ([[1, 2], [3]], ValueError, "rectangular"),
        (Image.new("LAB", (4, 4)), ValueError, "mode LAB"),
    ],
)
def test_a_bad_image_is_named(engine, image, kind, cause):
    with pytest.raises(kind, match=cause):
        engine.resize(image, (8, 8))


@pytest.mark.parametrize(
    "option",
    ["mode", "kernel", "boundary", "align", "overshoot", "like", "antialias", "alpha", "a"],
)
def test_an_unknown_value_is_named_with_its_option(engine, option):
    with pytest.raises((ValueError, TypeError), match=f"^{option} must be .*'banana'"):
        engine.resize(RGB, (8, 8), **{option: "banana"})


def test_an_unknown_option_is_named_with_those_that_exist(engine):
    with pytest.raises(TypeError, match=r"no option 'kernal'.*kernel"):
        engine.resize(GREY, (8, 8), kernal="linear")


@pytest.mark.parametrize(
    ("image", "options", "cause"),
    [
        (GREY, {"kernel": "linear", "a": -0.75}, "shapes only kernel='cubic'"),
        (GREY, {"fill": 9}, "no effect with boundary='edge'"),
        (GREY, {"boundary": "constant", "fill": 300}, "from 0 to 255"),
        (RGB, {"boundary": "constant", "fill": (1, 2)}, "each of 3 channels"),
        (GREY, {"kernel": "spline", "boundary": "renormalize"}, "drops taps"),
        (GREY, {"kernel": "spline", "like": "pillow"}, "no such kernel"),
        (GREY, {"alpha": True}, "only one channel"),
        (Image.new("CMYK", (4, 4)), {"alpha": True}, "mode CMYK"),
        (Image.new("CMYK", (4, 4)), {"linear_light": True}, "decodes sRGB"),
        (GREY.astype("i2"), {"linear_light": True}, "needs to know white"),
        (GREY, {"box": (0, 0, 5, 4)}, "lie within"),
        (GREY, {"box": (2, 0, 2, 4)}, "enclose part"),
        (GREY, {"box": (0, 0, 0.5, 4), "align": "corners"}, "at least one pixel"),
        (GREY, {"out": np.zeros((8, 9), "u1")}, r"shape \(8, 8\)"),
        (GREY, {"out": np.zeros((8, 8))}, "dtype uint8"),
        (GREY, {"out": np.broadcast_to(np.uint8(0), (8, 8))}, "writeable"),
    ],
)
def test_a_contradiction_is_explained(engine, image, options, cause):
    with pytest.raises(ValueError, match=cause):
        engine.resize(image, (8, 8), **options)

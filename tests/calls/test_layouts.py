"""`layout=` names the axes, and the result has the same ones."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from support import difference, need_module, noise

from bicubic_gpu import reference

LENGTHS = {"H": 9, "W": 11, "C": 3, "N": 2}
layouts = st.sampled_from(["HW", "HWC", "NHW", "NHWC", "NNHWC", "NNNHW"]).flatmap(st.permutations)


def plane_by_plane(call, array, layout):
    rows, columns = layout.index("H"), layout.index("W")
    planes = np.moveaxis(array, (rows, columns), (-2, -1))
    done = np.array([call(plane) for plane in planes.reshape(-1, *planes.shape[-2:])])
    return np.moveaxis(done.reshape(*planes.shape[:-2], *done.shape[1:]), (-2, -1), (rows, columns))


@given(layouts.map("".join), st.booleans())
def test_any_order_of_axes_is_resized_plane_by_plane(engine, layout, into_out):
    array = noise([LENGTHS[letter] for letter in layout], "f4")
    exact = plane_by_plane(lambda plane: reference.resize(plane, (17, 13)), array, layout)
    out = np.empty(exact.shape, "f4", order="F") if into_out else None
    assert difference(engine.resize(array, (17, 13), layout=layout, out=out), exact) < 2e-6


@pytest.mark.parametrize("layout", ["CHW", "NCHW", "HWN"])
def test_warps_and_held_images_take_it(resampler, layout):
    array = noise([LENGTHS[letter] for letter in layout], "f4")
    exact = plane_by_plane(lambda plane: reference.rotate(plane, 20, True), array, layout)
    assert difference(resampler.rotate(array, 20, True, layout=layout), exact) < 2e-6
    held = resampler.rotate(resampler.upload(array, layout=layout), 20, True)
    assert held.shape == exact.shape and difference(held.numpy(), exact) < 2e-6


@pytest.mark.parametrize("options", [{"alpha": True}, {"overshoot": "clip"}], ids=str)
def test_channels_that_act_together_do_so_when_they_come_first(engine, options):
    image = 0.5 + noise((9, 11, 4), "f4") / np.float32([2, 3, 4, 2])
    first = engine.resize(image.transpose(2, 0, 1).copy(), scale=2, layout="CHW", **options)
    assert difference(first.transpose(1, 2, 0), reference.resize(image, scale=2, **options)) < 2e-6


def test_two_calls_resize_a_volume(engine):
    ramp = np.add.outer(np.add.outer(np.arange(6.0), np.arange(7)), np.arange(8))
    exact = {"align": "corners", "boundary": "extrapolate"}
    flat = engine.resize(ramp, (15, 13), layout="NHW", **exact)
    volume = engine.resize(flat, (15, 11), layout="HNW", **exact)
    assert difference(volume, np.indices((11, 13, 15)).sum(axis=0) / 2) < 1e-11


@pytest.mark.parametrize(
    ("shape", "warns"),
    [((3, 8, 8), True), ((2, 1, 8, 8), True), ((3, 8, 4), False), ((5, 8, 8), False)],
)
def test_a_likely_mistake_gets_a_warning_at_the_callers_line(shape, warns):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert reference.resize(np.zeros(shape), (6, 7)).shape[-3:] == (7, 6, shape[-1])
        reference.resize(np.zeros(shape), (6, 7), layout="NHWC"[-len(shape) :])
    assert [("layout=" in str(w.message), w.filename) for w in caught] == [(True, __file__)] * warns


def test_a_tensor_or_a_data_array_gets_it_whatever_its_shape():
    array = np.zeros((6, 8, 8))
    for image in need_module("torch").from_numpy(array), need_module("xarray").DataArray(array):
        with pytest.warns(UserWarning, match="layout="):
            reference.resize(image, (4, 4))


@pytest.mark.parametrize(
    ("image", "layout", "cause"),
    [
        (np.zeros((3, 4, 5)), "CHH", "one H, one W"),
        (np.zeros((3, 4, 5, 6)), "CCHW", "at most one C"),
        (np.zeros((3, 4, 5)), "NCHW", "names 4 axes"),
        (Image.new("RGB", (4, 4)), "CHW", "a Pillow image has the layout 'HWC'"),
    ],
)
def test_a_wrong_layout_is_explained(image, layout, cause):
    with pytest.raises(ValueError, match=cause):
        reference.resize(image, (4, 4), layout=layout)

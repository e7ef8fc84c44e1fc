"""Images that stay on the GPU, and `resize_many`."""

import itertools
import pickle
import threading

import numpy as np
import pytest
from PIL import Image
from support import noise

from bicubic_gpu import GPUImage


@pytest.mark.parametrize("shape", [(9, 11), (9, 11, 3), (9, 11, 6), (2, 9, 11, 1)])
@pytest.mark.parametrize("dtype", ["u1", "f2", "f8", "i4"])
def test_an_upload_comes_back_unchanged(resampler, shape, dtype):
    image = noise(shape, dtype)
    held = resampler.upload(image)
    assert (held.shape, held.dtype) == (image.shape, image.dtype)
    np.testing.assert_array_equal(held.numpy(), image, strict=True)


@pytest.mark.parametrize(
    ("call", "arguments"),
    [
        ("resize", [(40, 9)]),
        ("shift", [(1.5, -2.25)]),
        ("rotate", [25, True]),
        ("warp", [[[1.1, 0.2, 0], [0, 1.3, 2]]]),
        ("remap", noise((2, 7, 8)) * 20),
    ],
)
def test_every_call_takes_and_returns_a_held_image(resampler, call, arguments):
    image, method = noise((19, 23, 3), "u1"), getattr(resampler, call)
    result = method(resampler.upload(image), *arguments)
    assert isinstance(result, GPUImage)
    np.testing.assert_array_equal(result, method(image, *arguments))


def test_a_held_map_gives_what_its_array_does(resampler):
    image, (x, y) = noise((19, 23, 3), "u1"), noise((2, 7, 8), "f4") * 20
    for maps in (x, y), (x, y.astype("f8")), (x.astype("i2"), y):
        expected = resampler.remap(image, *maps)
        np.testing.assert_array_equal(
            resampler.remap(image, *map(resampler.upload, maps)), expected
        )
        np.testing.assert_array_equal(
            resampler.remap(image, resampler.upload(maps[0]), maps[1]), expected
        )


def test_a_closed_map_says_so(resampler):
    with resampler.upload(noise((4, 4), "f4")) as held:
        resampler.remap(noise((4, 4), "f4"), held, held)
    with pytest.raises(ValueError, match="has been closed"):
        resampler.remap(noise((4, 4), "f4"), held, held)


def test_wide_integers_are_held_exactly(resampler):
    labels = 2**62 + np.arange(12).reshape(3, 4)
    np.testing.assert_array_equal(resampler.upload(labels).numpy(), labels)


def test_a_held_pillow_image_remembers_its_alpha(resampler):
    image = Image.fromarray(noise((6, 8, 4), "u1"))
    held = resampler.resize(resampler.upload(image), scale=2)
    np.testing.assert_array_equal(held, resampler.resize(image, scale=2))


def test_out_takes_a_held_images_result_to_the_host(resampler):
    image, out = noise((6, 8, 3), "u1"), np.empty((12, 16, 3), "u1")
    assert resampler.resize(resampler.upload(image), scale=2, out=out) is out
    np.testing.assert_array_equal(out, resampler.resize(image, scale=2))


def test_a_closed_image_says_so(resampler):
    with resampler.upload(noise((4, 4))) as held:
        pass
    for use in held.numpy, lambda: resampler.resize(held, scale=2), lambda: resampler.upload(held):
        with pytest.raises(ValueError, match="has been closed"):
            use()


def test_a_held_image_refuses_to_be_pickled(resampler):
    with pytest.raises(TypeError, match=r"\.numpy\(\)"):
        pickle.dumps(resampler.upload(noise((4, 4))))


def test_resize_many_keeps_the_order_of_images_of_any_size_and_kind(resampler):
    arrays = [noise((5 + k, 20 - k, 3), "u1", k) for k in range(6)]
    images = [*arrays[:4], Image.fromarray(arrays[4]), resampler.upload(arrays[5])]
    results = list(resampler.resize_many(images, (30, 30)))
    assert [type(result) for result in results] == [type(image) for image in images]
    for result, array in zip(results, arrays, strict=True):
        np.testing.assert_array_equal(result, resampler.resize(array, (30, 30)))


def test_resize_many_is_lazy_and_works_one_image_ahead(resampler):
    drawn, second_started = [], threading.Event()

    class Watched:
        def __array__(self, dtype=None, copy=None):
            if len(drawn) == 2:
                second_started.set()
            return np.zeros((4, 4), "u1")

    results = resampler.resize_many(
        (drawn.append(k) or Watched() for k in itertools.count()), scale=2
    )
    assert drawn == []
    next(results)
    assert second_started.wait(30)
    assert drawn == [0, 1]


def test_resize_many_allows_a_source_to_reuse_its_buffer(resampler):
    def frames(buffer):
        for level in range(20):
            buffer[...] = level
            yield buffer

    results = resampler.resize_many(frames(np.empty((64, 64), "u1")), scale=2)
    assert [np.unique(result).tolist() for result in results] == [[k] for k in range(20)]


def test_resize_many_raises_in_turn_and_checks_its_arguments_at_once(resampler):
    results = resampler.resize_many([np.ones((2, 2)), "no image"], scale=2)
    assert next(results).shape == (4, 4)
    with pytest.raises(TypeError, match="no image"):
        next(results)
    with pytest.raises(ValueError, match="kernel"):
        resampler.resize_many([], scale=2, kernel="banana")

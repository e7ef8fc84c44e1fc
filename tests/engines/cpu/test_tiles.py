"""What the kernel for grids does by itself: tables, sums of bytes, views, and stages in a tile."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from support import assert_matches_reference, difference, noise, seeds

from bicubic_gpu import BicubicGPU, reference
from bicubic_gpu._api import calls
from bicubic_gpu._engines.cpu.filters import AxisFilter
from bicubic_gpu._sampling import plans

sizes = st.tuples(st.integers(64, 400), st.integers(1, 150))
VIEWS = {
    "bgr": np.s_[:, :, 2::-1],
    "mirrored": np.s_[:, ::-1],
    "rgb of rgba": np.s_[:-1, :, :3],
    "one channel": np.s_[:-1, :, 1],
    "turned over": np.s_[::-1, ::-1, ::-1],
}


@pytest.mark.parametrize(
    ("dtype", "like"), [("u1", "pillow"), ("u1", "torchvision"), ("u1", None), ("f4", "torch")]
)
@given(before=sizes, after=sizes, kernel=st.sampled_from(["cubic", "linear", "mitchell"]))
def test_compiled_tables_give_the_bits_of_numpys(cpu, dtype, like, before, after, kernel):
    image, options = noise((*before[::-1], 3), dtype), {"like": like, "kernel": kernel}
    options["crop"] = 64, -(-after[1] // 2)
    calls.forget_plans()
    compiled = cpu.resize(image, after, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(AxisFilter, "by_formula", lambda *_: None)
        calls.forget_plans()
        np.testing.assert_array_equal(compiled, cpu.resize(image, after, **options))


@given(
    rows=st.integers(3, 900), outputs=st.integers(1, 3), a=st.sampled_from([-0.5, -1.0]), seed=seeds
)
def test_sixteen_bit_weights_keep_the_promise_on_black_and_white(cpu, rows, outputs, a, seed):
    image = 255 * (noise((rows * outputs + seed % 3, 3000), seed=seed) < 0.5).astype("u1")
    assert_matches_reference(cpu, "resize", image[:900], (3000, outputs * 40 // 39), a=a)
    assert_matches_reference(cpu, "resize", image[:300], (2000, 1 + seed % 200), a=a)


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize(
    "options",
    [{}, {"like": "pillow"}, pytest.param({"overshoot": "antiring"}, marks=pytest.mark.ci_only)],
    ids=str,
)
@given(before=sizes, after=sizes)
def test_a_view_gives_the_bits_of_its_copy(cpu, view, options, before, after):
    image = noise((before[1] + 1, before[0], 4), "u1")[VIEWS[view]]
    found, expected = (cpu.resize(one, after, **options) for one in (image, image.copy()))
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize(("dtype", "channels"), [("u1", 4), ("u2", 2)])
@pytest.mark.parametrize("overshoot", ["clip", "antiring"])
@pytest.mark.parametrize("linear_light", [False, True])
@given(before=sizes, after=sizes)
def test_stages_in_a_tile_give_the_references_pixels(
    cpu, dtype, channels, overshoot, linear_light, before, after
):
    white = np.iinfo(dtype).max
    image = (white * (0.3 + 0.6 * noise((*before[::-1], channels)))).astype(dtype)[:, ::-1, ::-1]
    options = {"alpha": True, "overshoot": overshoot, "linear_light": linear_light}
    exact = white * reference.resize(image / white, after, **options)
    assert difference(cpu.resize(image, after, **options), exact) <= (0.51 if white == 255 else 0.6)


def test_every_byte_comes_back_from_linear_light(cpu):
    ramp = np.repeat(np.arange(256, dtype="u1")[:, None], 100, axis=1)
    assert (cpu.resize(ramp, (170, 256), linear_light=True) == ramp[:, :1]).all()


@pytest.mark.parametrize("mode", ["RGB", "RGBA"])
@given(before=sizes, after=sizes)
def test_a_pillow_image_is_read_in_place_or_copied_and_gives_pillows_pixels(
    cpu, mode, before, after
):
    mapped = Image.fromarray(noise((*before[::-1], len(mode)), "u1"))
    for image in mapped, mapped.copy():
        assert cpu.resize(image, after, like="pillow") == image.resize(after, Image.BICUBIC)


def test_close_frees_the_plans_and_tables():
    with BicubicGPU("cpu") as cpu:
        cpu.resize(noise((70, 70), "u1"), scale=2, boundary="reflect")
        assert plans.tables.nbytes
    assert plans.tables.nbytes == calls._cached_plan.cache_info().currsize == 0

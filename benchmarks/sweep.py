"""Every option, dtype and kind of input, as a multiple of the plain RGB8 call's time."""

import functools

import numpy as np
from common import HD, UHD, Bench, heading, photo, row
from PIL import Image

from bicubic_gpu import BicubicGPU
from bicubic_gpu._sampling import options
from bicubic_gpu._sampling.presets import PRESETS

bench = Bench(__doc__, rounds=5)
engines = {"shaders": bench.gpu, "vector": BicubicGPU("cpu")}
CHOICES = {
    "kernel": options.KERNEL_NAMES[1:-1],
    "boundary": options.BOUNDARIES[1:],
    "overshoot": options.OVERSHOOTS[1:],
    "like": PRESETS,
    "mode": ["separable"],
    "a": [-0.75],
    "align": ["corners"],
    "antialias": [False],
    "linear_light": [True],
    "nodata": [0],
}
DTYPES = "int8", "uint16", "int16", "float16", "float32", "float64", "int32", "int64"


def cases(size):
    """Each one's name, a call that makes its input, and its options."""
    rgba = photo(size, 4)
    rgb = rgba[..., :3].copy()
    for name, values in CHOICES.items():
        for value in values:
            yield f"`{name}={value!r}`", lambda: rgb, {name: value}
    yield "`box`", lambda: rgb, {"box": (0.5, 0.5, size[0] - 1, size[1] - 1)}
    for dtype in DTYPES:
        yield dtype, functools.partial(rgb.astype, dtype), {}
    yield "uint16, `linear_light`", lambda: rgb * np.uint16(257), {"linear_light": True}
    yield "float32, `linear_light`", lambda: rgb / np.float32(255), {"linear_light": True}
    yield "big-endian uint16", lambda: rgb.astype(">u2"), {}
    yield "grey", lambda: rgb[..., 0].copy(), {}
    yield "RGBA", lambda: rgba, {}
    yield "RGBA, `alpha=True`", lambda: rgba, {"alpha": True}
    yield "channels first", lambda: rgb.transpose(2, 0, 1).copy(), {"layout": "CHW"}
    yield "`image[..., ::-1]`", lambda: rgb[..., ::-1], {}
    yield "`image[:, ::-1]`", lambda: rgb[:, ::-1], {}
    yield "`image[::-1]`", lambda: rgb[::-1], {}
    yield "`rgba[..., :3]`", lambda: rgba[..., :3], {}
    yield "every other column", lambda: np.repeat(rgb, 2, axis=1)[:, ::2], {}
    yield "a transposed view", lambda: rgb.swapaxes(0, 1).copy().swapaxes(0, 1), {}
    yield "a masked array", lambda: np.ma.masked_less(rgb, 9), {}
    yield "a Pillow image", lambda: Image.fromarray(rgb), {}
    yield "a Pillow image with alpha", lambda: Image.fromarray(rgba), {"like": "pillow"}


ways = {
    "up": (bench.sized(HD), bench.sized(UHD)),
    "down": (bench.sized(UHD), bench.sized((960, 540))),
}
plain = [photo(source) for source, _ in ways.values()]
heading("Time over the plain call", *(f"{key}, {way}" for key in engines for way in ways))
for number, pair in enumerate(zip(*(cases(source) for source, _ in ways.values()), strict=True)):
    if bench.small and number % 16:
        continue
    ratios, images = [], [make() for _, make, _ in pair]
    for on in engines.values():
        for (_, _, given), image, usual, (_, size) in zip(
            pair, images, plain, ways.values(), strict=True
        ):
            ms = bench.race(
                {
                    "plain": functools.partial(on.resize, usual, size),
                    "this": functools.partial(on.resize, image, size, **given),
                }
            )
            ratios.append(f"{ms['this'].median / ms['plain'].median:.1f}")
    row(pair[0][0], *ratios)

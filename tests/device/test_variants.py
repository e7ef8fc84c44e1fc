"""Khronos' own compiler accepts every shader variant that the options can ask for.

CI crosses every kind of pixel with every kind of geometry. Elsewhere, one pair in 19 will do.
"""

import itertools
import os
import re

import numpy as np
import pytest
from support import BOUNDARIES, DTYPES, ROOT, need_tool, run

from bicubic_gpu._gl.context import Context
from bicubic_gpu._gl.sources import shader_source
from bicubic_gpu._sampling.options import OVERSHOOTS

STRIDE = 1 if os.environ.get("CI") else 19
MAPS = np.full((2, 1, 1), 0.5)
GRIDS = [
    ("resize", (size,), {"mode": mode, "like": like, "antialias": antialias, "boundary": boundary})
    for size, antialias in [
        *((size, True) for size in [(40, 40), (34, 34), (23, 23), (9, 40), (40, 9), (18, 13)]),
        ((3, 2), False),
    ]
    for mode, like in [("auto", None), ("separable", None), ("auto", "pillow"), ("auto", "matlab")]
    for boundary in ("edge", "constant")
]
SPLINES = [("resize", (size,), {"kernel": "spline"}) for size in [(40, 40), (9, 40), (40, 9)]]
POINTS = [
    (call, arguments, {"kernel": kernel, "boundary": boundary})
    for call, arguments in [
        ("rotate", (10,)),
        ("warp", ([[0.5, 0.1, 0], [0, 0.5, 0]],)),
        ("warp", ([[1, 0, 0], [0, 1, 0], [0, 0.01, 1]],)),
        ("warp", ([[1, 0, 0], [0, 1, 0], [0, 0.1, 1]],)),  # its horizon needs halved copies
        ("remap", tuple(MAPS)),
        ("remap", tuple(MAPS.astype("f4"))),
    ]
    for kernel in ("cubic", "nearest", "spline")
    for boundary in (*BOUNDARIES[:-1], None if kernel == "spline" else "renormalize")
]


@pytest.fixture
def variants(gpu, monkeypatch):
    """What would be dispatched. Nothing is."""
    found = set()
    monkeypatch.setattr(
        Context, "dispatch", lambda _, name, defines, *__: found.add((name, *defines.items()))
    )
    return found


def complaints_about(variants, folder):
    validator, complaints = need_tool("glslangValidator"), []
    variants = sorted(variants, key=str)
    for first in range(0, len(variants), 500):
        paths = []
        for number, (name, *defines) in enumerate(variants[first : first + 500]):
            paths.append(folder / f"{number}-{name}")
            paths[-1].write_text(shader_source(name, {"ON_LLVMPIPE": 0, **dict(defines)}))
        done = run(validator, *paths)
        if done.returncode:
            complaints += [line for line in done.stdout.splitlines() if "ERROR" in line] or ["?"]
    return complaints


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # ranges are read that no shader wrote
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("dtype", [*DTYPES, "int32"])
def test_resampling_shaders_compile(gpu, variants, tmp_path, dtype, channels):
    image = np.zeros((17, 17, channels), dtype)
    pixels = itertools.product(
        OVERSHOOTS, {False, channels > 1}, {False, not dtype.startswith("int")}
    )
    pairs = itertools.islice(itertools.product(pixels, GRIDS + SPLINES + POINTS), 0, None, STRIDE)
    for (overshoot, alpha, linear_light), (call, arguments, options) in pairs:
        options = options | {"overshoot": overshoot, "alpha": alpha, "linear_light": linear_light}
        getattr(gpu, call)(image, *arguments, **options)
    assert {"patch.comp", "pass_x.comp", "pass_y.comp", "warp.comp"} <= {v[0] for v in variants}
    # A source too large to hold comes in pieces, under any options.
    variants |= {(*v[:-1], ("PIECES", True)) for v in variants if v[-1] == ("PIECES", False)}
    assert complaints_about(variants, tmp_path) == []


def test_all_other_shaders_compile(gpu, variants, tmp_path):
    for dtype, method in itertools.product(("f4", "f8"), ("hermite", "spline")):
        surface = gpu.surface(np.zeros((3, 3), dtype), method=method)
        surface([1, 2], [1, 2]), surface.grid([1], [1])
    variants |= {("screen.vert",), ("store_only.comp",)}
    for values in itertools.product((1, 2, 3, 4), (0, 1), (0, 1)):
        names = "CHANNELS", "MAY_BE_NAN", "IS_PICTURE"
        variants.add(("screen.frag", *zip(names, values, strict=True)))
    resampling = {"patch.comp", "pass_x.comp", "pass_y.comp", "warp.comp", "range.comp"}
    stages = {path.name for path in (ROOT / "shaders").iterdir() if path.suffix != ".glsl"}
    assert {variant[0] for variant in variants} == stages - resampling
    assert complaints_about(variants, tmp_path) == []


@pytest.mark.parametrize("name", sorted(path.name for path in ROOT.glob("shaders/*.comp")))
def test_a_shader_binds_no_more_than_the_eight_resources_guaranteed(name):
    bindings = re.findall(r"binding = (\d+).* (buffer|uniform) ", shader_source(name, {}))
    assert 0 < len(set(bindings)) <= 8


def test_the_compiler_would_complain(tmp_path):
    assert complaints_about({("screen.frag",)}, tmp_path)

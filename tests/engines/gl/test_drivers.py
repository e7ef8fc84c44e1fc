"""The same pixels on other drivers, and real GPUs' compilers. `.ci/with-driver` provides them."""

import re
import sys

import numpy as np
import pytest
from PIL import Image
from support import COMMAND, ROOT, linux_only, run

from bicubic_gpu import reference

pytestmark = [pytest.mark.ci_only, linux_only]
NAMES = {
    "system": r"llvmpipe.*\n.*Mesa 22\.3",
    "llvmpipe": r"llvmpipe.*\n.*Mesa 25",
    "generic": r"Generic\n.*Mesa 25",
    "zink": r"zink.*\n.*Mesa 25",
    "amd": r"AMD Radeon RX 6800.*\n.*Mesa 25",
    "nouveau": r"NV162\n.*Mesa 25",
}
EXECUTING = "system", "llvmpipe", "generic", "zink"


def on(driver, *command, **settings):
    return run(ROOT / ".ci" / "with-driver", driver, *command, timeout=900, **settings)


def every_variant(driver, task, **env):
    done = on(driver, sys.executable, ROOT / "tests" / "every_variant.py", task, env=env)
    assert done.returncode == 0, done.stderr
    assert re.match(NAMES[driver], done.stdout)
    programs = int(re.search(r"(\d+) programs", done.stdout)[1])
    assert programs > 50
    return done.stdout, programs


def compiled_by(driver):
    """Each program is compiled afresh, on the thread that listens. Nothing runs."""
    settings = {"MESA_SHADER_CACHE_DISABLE": "true", "GALLIUM_THREAD": "0"}
    return every_variant(driver, "compile", BICUBIC_GPU_SELF_CHECK="0", **settings)


@pytest.mark.parametrize("driver", EXECUTING)
def test_every_variant_gives_the_references_pixels(driver):
    every_variant(driver, "run")


@pytest.mark.parametrize(("driver", "seed"), [("generic", 0), ("zink", 1)])
def test_random_mixes_of_options_pass_their_self_checks(driver, seed):
    done = on(driver, sys.executable, ROOT / "tests" / "mixed_variants.py", seed, 25)
    assert done.returncode == 0, done.stderr
    assert int(done.stdout.split()[0]) >= 25


def test_amds_compiler_needs_no_scratch_memory_for_any_variant():
    said, programs = compiled_by("amd")
    scratch = re.findall(r"Scratch: (\d+)", said)
    assert len(scratch) >= programs and set(scratch) == {"0"}


def test_nouveaus_compiler_builds_every_variant():
    said, programs = compiled_by("nouveau")
    assert len(re.findall(r"gpr: \d+", said)) >= programs - 4  # it builds the viewer's on use


def test_a_device_that_computes_nothing_fails_its_self_check(tmp_path):
    Image.new("RGB", (9, 9), "red").save(tmp_path / "a.png")
    words = "resize a.png -o b.png --scale 2 --device gpu"
    done = on("amd", *COMMAND, *words.split(), cwd=tmp_path)
    assert done.returncode == 1 and "computes wrong pixels in patch.comp" in done.stderr
    assert not (tmp_path / "b.png").exists()


@pytest.mark.parametrize("driver", EXECUTING[1:])
def test_info_passes_and_a_photo_gets_the_references_pixels(driver, data, tmp_path):
    assert on(driver, *COMMAND, "info").returncode == 0
    photo = np.asarray(Image.open(data / "matlab" / "baboon.png"))
    np.save(tmp_path / "photo.npy", photo)
    sizes = [
        (2 * photo.shape[1], 2 * len(photo)),
        (4 * photo.shape[1], 4 * len(photo)),
        (777, 1013),
    ]
    program = f"""
import numpy as np, bicubic_gpu
gpu, photo = bicubic_gpu.BicubicGPU(), np.load("photo.npy")
np.savez("out", *(gpu.resize(photo, s, mode=m) for s in {sizes} for m in ("patch", "separable")))
"""
    done = on(driver, sys.executable, "-c", program, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    with np.load(tmp_path / "out.npz") as results:
        for found in results.values():
            exact = reference.resize(photo.astype("f8"), found.shape[1::-1]).clip(0, 255)
            assert np.abs(found - exact).max() <= 0.51

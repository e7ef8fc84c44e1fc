"""Memory stays bounded, whatever the size of a job or the number of calls."""

import numpy as np
import pytest
from support import PEAK_MEGABYTES, assert_accurate, linux_only, noise, python

from bicubic_gpu import reference


@linux_only
@pytest.mark.ci_only
def test_a_gigapixel_through_memmaps_needs_under_500_megabytes(gpu, tmp_path):
    source = np.lib.format.open_memmap(tmp_path / "in.npy", "w+", "u1", (8000, 8000))
    source[:] = noise(source.shape, "u1")
    source.flush()
    program = f"""
        import numpy as np
        from bicubic_gpu import BicubicGPU
        out = np.lib.format.open_memmap("out.npy", "w+", "u1", (32000, 32000))
        BicubicGPU().resize(np.load("in.npy", mmap_mode="r"), scale=4, out=out)
        print({PEAK_MEGABYTES})
    """
    try:
        assert float(python(program, cwd=tmp_path)) < 500
        out = np.load(tmp_path / "out.npy", mmap_mode="r")
        # A narrow band each way crosses every seam.
        exact = reference.resize(source[:, 5000:5012].astype("f8"), scale=4)
        assert_accurate(out[:, 20008:20040], exact[:, 8:-8], source)
        exact = reference.resize(source[-12:].astype("f8"), scale=4)
        assert_accurate(out[-40:], exact[8:], source)
    finally:
        (tmp_path / "out.npy").unlink(missing_ok=True)


@linux_only
def test_a_result_that_cannot_fit_is_refused_with_its_size(engine):
    with pytest.raises(MemoryError, match=r"\(2000000, 1000000, 3\) needs 6,000\.0 GB.*memmap"):
        engine.resize(noise((4, 4, 3), "u1"), (1_000_000, 2_000_000))


@linux_only
@pytest.mark.ci_only
def test_10000_calls_of_mixed_sizes_leave_memory_and_gl_objects_flat(gpu):
    program = """
        import ctypes, threading
        import numpy as np, psutil
        from bicubic_gpu import BicubicGPU

        def gl_objects(context):
            address_of = context.gl.mglo._context.load_opengl_function
            exists = ctypes.CFUNCTYPE(ctypes.c_ubyte, ctypes.c_uint)
            kinds = [exists(address_of(name)) for name in ("glIsBuffer", "glIsTexture")]
            return sum(kind(name) for kind in kinds for name in range(1, 60_000))

        random = np.random.default_rng(0)
        for call in range(10_000):
            height, width, *size = random.integers(8, 120, 4).tolist()
            image, gpu = np.zeros((height, width, 3), "u1"), BicubicGPU()
            gpu.resize(gpu.upload(image) if call % 3 == 0 else image, size)
            if call in (1999, 9999):
                megabytes = psutil.Process().memory_info().rss / 1e6
                print(megabytes, gpu._engine.device.call(gl_objects), threading.active_count())
    """
    early, late = np.array(python(program).split(), float).reshape(2, 3)
    assert late[0] - early[0] < 20
    assert 0 < late[1] <= max(early[1], 32)
    assert late[2] == early[2] == 2


@linux_only
@pytest.mark.parametrize("shape", [(1, 1_000_000), (1_000_000, 1)])
def test_a_very_long_axis_needs_under_100_megabytes_more_than_a_small_call(gpu, shape):
    program = f"""
        import numpy as np
        from bicubic_gpu import BicubicGPU
        gpu, scale = BicubicGPU(), (2, 1) if {shape}[0] == 1 else (1, 2)
        gpu.resize(np.ones((300, 300), "u1"), scale=scale)
        small = {PEAK_MEGABYTES}
        assert gpu.resize(np.full({shape}, 7, "u1"), scale=scale).min() == 7
        print({PEAK_MEGABYTES} - small)
    """
    assert float(python(program)) < 100

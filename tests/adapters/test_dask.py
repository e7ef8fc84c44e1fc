"""`bicubic_gpu.dask.resize`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import difference, need_module, noise, sizes

import bicubic_gpu
from bicubic_gpu import BicubicGPU, reference
from bicubic_gpu._engines.choice import REFERENCE

OPTIONS = [
    {},
    {"boundary": ("wrap", "reflect")},
    {"like": "torch", "antialias": True},
    {"like": "pillow", "kernel": "nearest"},
    {"boundary": "constant", "fill": (1, 2, 3)},
    {"overshoot": "clip"},
    {"nodata": 7},
    {"box": (3.5, 2, 40, 30)},
]


@pytest.fixture
def da(cpu):
    return need_module("dask.array")


@given(sizes, st.tuples(*[st.integers(9, 50)] * 2), st.sampled_from(OPTIONS))
def test_chunks_give_the_whole_arrays_pixels(engine, size, chunks, options):
    image, da = noise((43, 50, 3), "u1"), need_module("dask.array")
    with pytest.MonkeyPatch.context() as patch:
        own = engine._engine if isinstance(engine, BicubicGPU) else REFERENCE
        patch.setattr("bicubic_gpu._adapters.chunks.engine_for", lambda _: own)
        lazy = bicubic_gpu.dask.resize(da.from_array(image, (*chunks, 3)), size, **options)
        np.testing.assert_array_equal(lazy.compute(), engine.resize(image, size, **options))


@pytest.mark.parametrize("boundary", [None, "wrap"])
def test_a_spline_has_no_seams(da, boundary):
    grid, options = noise((2, 150, 9)), {"kernel": "spline", "boundary": boundary, "layout": "NHW"}
    lazy = bicubic_gpu.dask.resize(da.from_array(grid, (1, 20, 9)), scale=2, **options)
    assert difference(lazy.compute(), reference.resize(grid, scale=2, **options)) < 1e-12


@pytest.mark.parametrize("scale", [50, 1 / 8])
def test_nothing_is_read_until_asked_and_then_only_the_chunks_that_are_needed(da, scale):
    read = []

    def chunk(block_id):
        read.append(block_id)
        return np.ones((500, 500), "f4")

    vast = da.map_blocks(chunk, chunks=[(500,) * 6] * 2, meta=np.empty((0, 0), "f4"))
    lazy = bicubic_gpu.dask.resize(vast, scale=scale)
    assert not read and max(lazy.chunksize) <= 2048
    assert difference(lazy[:9, :9].compute(), np.ones((9, 9))) < 1e-6 and len(read) <= 4


def test_a_mask_is_used_and_kept(da, cpu):
    grid = np.ma.masked_equal(np.where(noise((40, 40)) < 0.05, -9999, 500).astype("f4"), -9999)
    found = bicubic_gpu.dask.resize(da.from_array(grid, 13, asarray=False), (25, 90)).compute()
    np.testing.assert_array_equal(found.mask, cpu.resize(grid, (25, 90)).mask)
    assert np.abs(found - 500).max() < 1e-3


def test_bad_arguments_are_refused_at_once(da):
    with pytest.raises(ValueError, match="kernel must be"):
        bicubic_gpu.dask.resize(da.zeros((9, 9)), scale=2, kernel="sinc")
    with pytest.raises(TypeError, match="must be a Dask array"):
        bicubic_gpu.dask.resize(np.zeros((9, 9)), scale=2)


@pytest.mark.ci_only
def test_it_runs_on_a_cluster(da, cpu):
    distributed, image = need_module("distributed"), noise((90, 120, 3), "u1")
    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster):
        for size in (250, 190), (31, 23):
            lazy = bicubic_gpu.dask.resize(da.from_array(image, (40, 50, 3)), size, device="cpu")
            np.testing.assert_array_equal(lazy.compute(), cpu.resize(image, size))


def test_alpha_keeps_channels_together_even_where_pixels_are_only_picked(da):
    image, options = noise((6, 5, 2), "u1"), {"scale": 2, "kernel": "nearest", "alpha": True}
    lazy = bicubic_gpu.dask.resize(da.from_array(image, (3, 5, 1)), **options)
    np.testing.assert_array_equal(lazy.compute(), reference.resize(image, **options))


@pytest.mark.parametrize("chunks", [(1000, 100, 100), (1, 100, 100)])
def test_chunks_stay_near_the_configured_size(da, chunks):
    with need_module("dask").config.set({"array.chunk-size": "8MiB"}):
        hours = da.zeros((2000, 100, 100), dtype="f4", chunks=chunks)
        for scale in 10, 20:
            fine = bicubic_gpu.dask.resize(hours, scale=scale, layout="NHW")
            assert 2**21 < 4 * np.prod(fine.chunksize) <= 2**23

"""A float32 grid with holes, against GDAL's cubic on as many threads, and against no holes."""

import functools
import os

import numpy as np
from common import Bench, heading, photo, row, speed_up

from bicubic_gpu import BicubicGPU

bench = Bench(__doc__, rounds=3, peers=("rasterio",))
engines = {"shaders": bench.gpu, "vector": BicubicGPU("cpu")}
whole = photo(bench.sized((4000, 4000)), 1, "float32")
grid = np.where(np.random.default_rng(0).random(whole.shape) < 0.02, np.float32(-9999), whole)
print(f"{engines['vector'].device_name}; 2% of the samples, at random, are holes.")


def by_rasterio(scale):
    from rasterio import Affine, warp

    result, place = (
        np.empty([int(side * scale) for side in grid.shape], "f4"),
        Affine(8, 0, 9, 0, -8, 9),
    )
    transforms = {"src_transform": place, "dst_transform": place * Affine.scale(1 / scale)}
    settings = {"src_crs": "EPSG:3857", "dst_crs": "EPSG:3857", "src_nodata": -9999, **transforms}
    warp.reproject(
        grid, result, resampling=warp.Resampling.cubic, num_threads=os.cpu_count(), **settings
    )


heading("ms", "with holes", "with none", "time over none", "rasterio", "speed over rasterio")
for scale in 2, 0.25:
    contestants = {"rasterio": functools.partial(by_rasterio, scale)} if bench.peers else {}
    for key, on in engines.items():
        contestants[key] = functools.partial(on.resize, grid, scale=scale, nodata=-9999)
        contestants[key, "plain"] = functools.partial(on.resize, whole, scale=scale)
    ms = bench.race(contestants)
    for key in engines:
        ours, plain, peer = ms[key], ms[key, "plain"], ms.get("rasterio")
        row(
            f"{key}, by {scale}",
            ours,
            plain,
            speed_up(plain, ours),
            peer,
            peer and speed_up(ours, peer),
        )
for key, on in engines.items():
    part = np.s_[: len(grid) // 2, : len(grid) // 2]
    ms = bench.race(
        {
            "holes": functools.partial(on.rotate, grid[part], 30, nodata=-9999),
            "plain": functools.partial(on.rotate, whole[part], 30),
        }
    )
    row(f"{key}, a quarter rotated", *ms.values(), speed_up(ms["plain"], ms["holes"]), None, None)

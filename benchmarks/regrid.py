"""A year of daily global fields from 1 degree onto a quarter, beside xarray's cubic interp_like."""

import numpy as np
import xarray
from common import Bench, heading, row, speed_up

import bicubic_gpu.xarray

bench = Bench(__doc__, rounds=1, peers=("xarray", "scipy"))
days = 2 if bench.small else 365
coarse = {"lat": np.arange(-89.5, 90), "lon": np.arange(0.5, 360)}
year = xarray.DataArray(
    np.random.default_rng(0).random((days, 180, 360), "f4"), coarse, ("time", "lat", "lon")
)
fine = xarray.Dataset(
    coords={"lat": np.arange(-89.875, 90, 0.25), "lon": np.arange(0.125, 360, 0.25)}
)
seconds = bench.race(
    {
        "shaders": lambda: bicubic_gpu.xarray.resize_like(
            year, fine, boundary=("wrap", "edge"), device=None
        ),
        "vector": lambda: bicubic_gpu.xarray.resize_like(
            year, fine, boundary=("wrap", "edge"), device="cpu"
        ),
        "`interp_like`": lambda: year.interp_like(fine, method="cubic"),
    },
    1,
)
*ours, theirs = seconds.values()
heading("Seconds", *seconds, "shaders over it", "vector engine over it")
row(f"{days} float32 fields", *seconds.values(), *(speed_up(one, theirs) for one in ours))

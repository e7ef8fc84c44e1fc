"""A floor that runs to the horizon, with and without antialiasing."""

import numpy as np
from figures import save_side_by_side

from bicubic_gpu import BicubicGPU

gpu = BicubicGPU()
tiles = (np.indices((64, 64)) // 16).sum(axis=0) % 2 * 255
to_floor = [[1, 0, -220], [0, 0, 400], [0, 0.012, -0.36]]  # w is 0 on row 30: the horizon


def floor(antialias):
    options = {"boundary": "wrap", "fill": 230, "antialias": antialias}
    return gpu.warp(tiles.astype(np.uint8), to_floor, (440, 240), inverse=True, **options)


save_side_by_side("floor.png", {"antialias=False": floor(False), "the default": floor(True)})

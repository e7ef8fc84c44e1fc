"""Undo a lens's barrel distortion with `remap`."""

import numpy as np
from draw_sample import sample
from figures import save_side_by_side

from bicubic_gpu import BicubicGPU

K1 = -0.09  # the lens shows radius r at r * (1 + K1 * r**2), in half-widths
SIZE, gpu = (440, 280), BicubicGPU()


def moved(image, bend):
    """The image, with each pixel taken from `bend` of its offset from the centre."""
    height, width = image.shape[:2]
    centre = np.reshape([width - 1, height - 1], (2, 1, 1)) / 2
    offset = (np.indices((height, width))[::-1] - centre) / (width / 2)
    x, y = centre + width / 2 * bend(offset)
    return gpu.remap(image, x, y)


def gain(offset):
    return np.maximum(1 + K1 * (offset**2).sum(axis=0), 0.5)


def backwards(offset):
    true = offset
    for _ in range(20):
        true = offset / gain(true)
    return true


# A stand-in for the photo. It is made large and then shrunk, since `remap` does not antialias.
scene = np.array(gpu.resize(sample(), (1320, 840)))
scene[np.arange(840) % 60 // 4 == 7] = scene[:, np.arange(1320) % 60 // 4 == 7] = 255
photo = gpu.resize(moved(scene, backwards), SIZE)

corrected = moved(photo, lambda offset: offset * gain(offset))
save_side_by_side("lens.png", {"photo": photo, "corrected": corrected})

"""Morph one picture into another: bend both so that their landmarks meet, then blend."""

import numpy as np
from figures import save_side_by_side
from PIL import Image, ImageDraw

from bicubic_gpu import BicubicGPU

SIDE, gpu = 176, BicubicGPU()


def face(color, across, down):
    """A picture, and its landmarks: lines through the outline, the eyes and the mouth."""
    (left, eye, other_eye, right), (top, eyes, mouth, chin) = np.multiply(
        [across, down], 4
    ).tolist()
    image = Image.new("RGB", (4 * SIDE, 4 * SIDE), "#e8eef4")
    draw = ImageDraw.Draw(image)
    draw.ellipse((left, top, right, chin), color)
    wide, high = (right - left) / 14, (chin - top) / 14
    for x in (eye, other_eye):
        draw.ellipse((x - wide, eyes - high, x + wide, eyes + high), "#223")
    draw.line([(eye, mouth), (other_eye, mouth)], "#223", 20)
    lines = np.array([[0, *across, SIDE - 1], [0, *down, SIDE - 1]])
    return gpu.upload(gpu.resize(image, (SIDE, SIDE))), lines


def bent(picture, lines, wanted):
    """The picture with its landmarks moved to where `wanted` has them."""
    pixels = np.arange(SIDE)
    landmarks = np.dstack(np.meshgrid(*lines))
    positions = gpu.surface(landmarks, *wanted).grid(pixels, pixels)
    return gpu.remap(picture, positions[..., 0], positions[..., 1], boundary="edge").numpy()


tall = face("#f4b942", (42, 70, 106, 134), (12, 62, 126, 164))
wide = face("#4fb3a5", (10, 52, 124, 166), (36, 72, 116, 142))
frames = {}
for t in np.linspace(0, 1, 5):
    between = (1 - t) * tall[1] + t * wide[1]
    blend = (1 - t) * bent(*tall, between) + t * bent(*wide, between)
    frames[f"t = {t:g}"] = blend.round().astype(np.uint8)
save_side_by_side("morph.png", frames)

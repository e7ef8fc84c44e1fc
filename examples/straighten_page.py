"""Straighten a photographed page from its four corners."""

import numpy as np
from figures import save_side_by_side
from PIL import Image, ImageDraw, ImageFont

from bicubic_gpu import BicubicGPU, perspective_matrix

TEXT = """A bicubic patch reads sixteen
samples: four rows of four.

Each row gives one cubic, and
their four values give another.

The result passes through every
sample, and has no creases."""
gpu, (width, height) = BicubicGPU(), (300, 380)
upright = [(0, 0), (width - 1, 0), (width - 1, height - 1), (0, height - 1)]
corners = [(170, 30), (410, 70), (440, 360), (40, 300)]  # in the photo, clockwise from top left

# A stand-in for the photo.
page = Image.new("RGB", (width, height), "#f6f2e8")
draw = ImageDraw.Draw(page)
draw.text((24, 28), "Interpolation", "#223", ImageFont.load_default(34))
draw.multiline_text((24, 100), TEXT, "#223", ImageFont.load_default(17), spacing=12)
tilt = perspective_matrix(upright, corners)
photo = gpu.warp(np.asarray(page), tilt, (480, 380), fill=(96, 70, 50))

flat = gpu.warp(photo, perspective_matrix(corners, upright), (width, height))
save_side_by_side("page.png", {"photo": photo, "straightened": flat})

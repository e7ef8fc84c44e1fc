"""How the examples save their pictures."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

GAP, TITLE = 10, 26


def save_side_by_side(path, pictures):
    """Arrays or Pillow images by their titles, pixel for pixel."""
    images = [Image.fromarray(np.asarray(picture)) for picture in pictures.values()]
    width = sum(image.width + GAP for image in images) + GAP
    sheet = Image.new("RGB", (width, max(image.height for image in images) + TITLE + GAP), "white")
    left = GAP
    for title, image in zip(pictures, images, strict=True):
        ImageDraw.Draw(sheet).text((left, 4), title, "black", ImageFont.load_default(15))
        sheet.paste(image, (left, TITLE))
        left += image.width + GAP
    sheet.save(path, optimize=True)
    print("wrote", path)


def new_plot(height=3.2):
    from matplotlib.figure import Figure

    return Figure((9, height), dpi=100, layout="constrained")


def save_plot(path, figure):
    figure.savefig(path)
    print("wrote", path)

"""Draw sample.png: a small picture with edges, gradients, lettering and fine lines."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from bicubic_gpu import reference

SIZE, FINER = (320, 200), 4


def sample():
    width, height = (side * FINER for side in SIZE)
    sky = np.linspace((38, 60, 130), (255, 190, 120), height)[:, None].repeat(width, axis=1)
    image = Image.fromarray(sky.astype(np.uint8))
    draw = ImageDraw.Draw(image)
    for angle in np.radians(np.arange(0, 360, 6)):
        tip = 930 + 250 * np.cos(angle), 330 + 250 * np.sin(angle)
        draw.line([(930, 330), tip], (255, 226, 150), 4)
    draw.circle((930, 330), 105, (255, 244, 205))
    x = np.arange(0, width + 1, 4)
    for layer, color in enumerate([(128, 84, 128), (72, 58, 108), (28, 34, 66)]):
        ridge = 500 + 95 * layer + 55 * np.sin(x / 150 + 2 * layer) + 20 * np.sin(x / 47 + layer)
        draw.polygon([(0, height), *zip(x, ridge, strict=True), (width, height)], color)
    draw.text((70, 110), "bicubic", "white", ImageFont.load_default(150))
    draw.text((78, 280), "sixteen samples a pixel", "white", ImageFont.load_default(48))
    return reference.resize(image, SIZE)


if __name__ == "__main__":
    sample().save("sample.png")
    print("wrote sample.png")

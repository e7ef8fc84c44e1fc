"""Terrain with holes, and a world map that wraps in longitude only."""

import numpy as np
from figures import new_plot, save_plot

from bicubic_gpu import BicubicGPU

NODATA = -9999
gpu = BicubicGPU("auto")


def heights(rows=30, columns=42):
    """Hills with a lake that was not measured, and a few dropouts."""
    random, (y, x) = np.random.default_rng(3), np.indices((rows, columns))
    waves = enumerate(random.normal(0, 0.25, (12, 2)))
    metres = 600 + sum(14 * np.sin(kx * x + ky * y + k) / np.hypot(kx, ky) for k, (kx, ky) in waves)
    missing = (np.hypot(x - 27, 1.4 * (y - 12)) < 5.5) | (random.random(x.shape) < 0.012)
    return np.where(missing, NODATA, metres).astype(np.float32)


def holes():
    grid, figure = heights(), new_plot(2.5)
    valid = np.ma.masked_equal(grid, NODATA)
    pictures = {
        "42 x 30 heights": valid,
        "enlarged without nodata": gpu.resize(grid, scale=8),
        "with nodata=-9999": np.ma.masked_equal(gpu.resize(grid, scale=8, nodata=NODATA), NODATA),
    }
    for plot, (title, values) in zip(figure.subplots(1, 3), pictures.items(), strict=True):
        plot.imshow(values, "terrain", vmin=valid.min(), vmax=valid.max(), interpolation="nearest")
        plot.set(title=title, xticks=[], yticks=[], facecolor="black")
    save_plot("holes.png", figure)


def world():
    latitude, longitude = np.radians(np.mgrid[75:-90:-30, -165:180:30])
    july = (
        27 * np.cos(latitude) + 22 * np.sin(latitude) + 9 * np.sin(2 * longitude) * np.cos(latitude)
    )
    figure = new_plot(2.2)
    rules = {
        '"edge": a seam at 180°': "edge",
        '"wrap": the poles mix': "wrap",
        '("wrap", "edge")': ("wrap", "edge"),
    }
    for plot, (title, boundary) in zip(figure.subplots(1, 3), rules.items(), strict=True):
        fine = gpu.resize(july, scale=30, boundary=boundary)
        centred = np.roll(fine, 180, axis=1)  # on the Pacific, where the grid's two ends meet
        plot.contourf(
            centred,
            np.linspace(-25, 45, 15),
            cmap="RdYlBu_r",
            origin="upper",
            extent=(0, 360, -90, 90),
        )
        plot.set(title=title, aspect="equal", xticks=[0, 180, 360], yticks=[-90, 0, 90])
    save_plot("world.png", figure)


if __name__ == "__main__":
    holes()
    world()

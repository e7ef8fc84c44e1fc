"""Shade terrain from the slopes of a surface on an uneven grid, in map coordinates."""

import numpy as np
from figures import new_plot, save_plot

from bicubic_gpu import BicubicGPU

random = np.random.default_rng(4)
east = 500_000 + np.cumsum(random.uniform(90, 330, 26))
north = 5_200_000 - np.cumsum(random.uniform(90, 330, 18))  # rows run south
x, y = np.meshgrid(east - east[0], north - north[0])
waves = random.normal(0, 1 / 420, (14, 2))
metres = 900 + sum(
    np.sin(kx * x + ky * y + k) / np.hypot(kx, ky) / 11 for k, (kx, ky) in enumerate(waves)
)

surface = BicubicGPU().surface(metres.astype(np.float32), east, north, method="spline")
xs, ys = np.linspace(east[0], east[-1], 600), np.linspace(north[0], north[-1], 420)
to_east, to_north = surface.grid(xs, ys, dx=1), surface.grid(xs, ys, dy=1)
light = (to_east - to_north + 1.4) / (2 * np.sqrt(to_east**2 + to_north**2 + 1))  # from north-west

figure = new_plot()
left, right = figure.subplots(1, 2, sharex=True, sharey=True)
left.pcolormesh(east, north, metres, cmap="terrain", shading="nearest")
right.pcolormesh(xs, ys, light, cmap="gray", shading="nearest")
right.contour(xs, ys, surface.grid(xs, ys), 8, colors="sienna", linewidths=0.6)
for plot, title in (left, "26 x 18 heights"), (right, "shaded by the surface's slopes"):
    plot.set(title=title, aspect="equal", xlim=xs[[0, -1]], ylim=ys[[-1, 0]], xticks=[], yticks=[])
save_plot("terrain.png", figure)

"""Rebuild a sine from nine samples by inserting points between them."""

import numpy as np
from figures import new_plot, save_plot

from bicubic_gpu import BicubicGPU

COUNT, INSERTED = 9, 49
gpu, figure = BicubicGPU(), new_plot(2.8)
known = np.linspace(0, 3 * np.pi, COUNT)
x = np.linspace(0, 3 * np.pi, (COUNT - 1) * (INSERTED + 1) + 1)
kernels = "nearest", "linear", "spline"
for plot, kernel in zip(figure.subplots(1, 3, sharey=True), kernels, strict=True):
    rebuilt = gpu.resize(np.sin(known)[None], (len(x), 1), kernel=kernel, align="corners")[0]
    plot.plot(x, np.sin(x), color="lightgray", linewidth=4)
    plot.plot(x, rebuilt, known, np.sin(known), "ko")
    plot.set_title(f"{kernel}: off by up to {np.abs(rebuilt - np.sin(x)).max():.3f}")
save_plot("sine.png", figure)

"""A path through keyframes at uneven times, and the speed along it. It needs no GPU."""

import numpy as np
from figures import new_plot, save_plot

from bicubic_gpu import Curve

points = np.array([(0, 0), (1, 2), (3, 2.4), (3.6, 0.6), (5.4, 0.2), (6.4, 2.2)])
times = [0, 1, 2.4, 3.2, 4.8, 6]
t, figure = np.linspace(0, 6, 400), new_plot()
path, speed = figure.subplots(1, 2)
for name, curve in {
    "Catmull-Rom": Curve(points, times),
    "natural": Curve(points, times, "natural"),
    "clamped, from rest to rest": Curve(points, times, "clamped", slopes=(0, 0)),
}.items():
    path.plot(*curve(t).T)
    speed.plot(t, np.linalg.norm(curve(t, derivative=1), axis=1), label=name)
path.plot(*points.T, "ko")
path.set_title("path")
speed.set_title("speed over time")
speed.legend()
save_plot("keyframes.png", figure)

"""The viewer's frame rate while zooming a 24-megapixel photo. It needs a display, or xvfb-run."""

import statistics
import time

import numpy as np
from common import Bench, heading, photo, row

from bicubic_gpu._viewer import sources
from bicubic_gpu._viewer.app import App
from bicubic_gpu._viewer.camera import Camera
from bicubic_gpu._viewer.scene import Scene
from bicubic_gpu._viewer.window import open_window

bench = Bench(__doc__, rounds=5)
size, window_size = bench.sized((6000, 4000)), bench.sized((1280, 720))
playlist = sources.from_python(photo(size))
scene = Scene(Camera(size, window_size), playlist[0].first())


def frame_seconds(app, window, zooms):
    """As the viewer's own loop does it: events, resampling, the overlay, the swap."""
    seconds = []
    for zoom in zooms:
        start = time.perf_counter()
        window.wait(0)
        scene.camera = scene.camera.zoomed(zoom)
        app.draw()
        seconds.append(time.perf_counter() - start)
    return seconds


with open_window(window_size) as window:
    app = App(window, scene, playlist)
    app.draw()
    time.sleep(0.5)  # at rest, the viewer makes its reductions
    while app._painter.has_chores(scene):
        app._painter.do_chore(scene)
    heading(f"On {window.device.name}", "frames a second", "slowest frame, ms")
    fit = scene.camera.fit_zoom
    for name, ends in {"fit to 1:1": (fit, 1), "1:1 to 256x": (1, 256)}.items():
        zooms = np.geomspace(*ends, 40).tolist()
        rounds = [frame_seconds(app, window, zooms + zooms[::-1]) for _ in range(1 + bench.rounds)]
        rate = statistics.median(len(seconds) / sum(seconds) for seconds in rounds[1:])
        row(name, rate, 1000 * statistics.median(map(max, rounds[1:])))

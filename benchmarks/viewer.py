"""The viewer's frame rate while zooming a 24-megapixel photo. It needs a display, or xvfb-run."""

import statistics
import time

import numpy as np
from common import Bench, heading, photo, row

from bicubic_gpu._sampling.look import Look
from bicubic_gpu._viewer.app import App
from bicubic_gpu._viewer.camera import Camera
from bicubic_gpu._viewer.playlist import Opener
from bicubic_gpu._viewer.scene import Scene
from bicubic_gpu._viewer.window import open_window

bench = Bench(__doc__, rounds=3)
size, window_size = bench.sized((6000, 4000)), bench.sized((1280, 720))
opener = Opener()
playlist = opener.from_python(photo(size))
scene = Scene(Camera(size, window_size), playlist.current.first())
STATES = {
    "plain": {},
    "exposure and false colour": {"look": Look(stops=1, false_color=True)},
    "side by side": {"beside": True},
    "difference": {"difference": True},
}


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


def frames_a_second(app, window, *ends):
    zooms = np.geomspace(*ends, 4 if bench.small else 30).tolist()
    rounds = [frame_seconds(app, window, zooms + zooms[::-1]) for _ in range(1 + bench.rounds)]
    return statistics.median(len(seconds) / sum(seconds) for seconds in rounds[1:])


with open_window(window_size) as window:
    app = App(window, scene, opener, [playlist])
    app.draw()
    time.sleep(0.5)  # at rest, the viewer makes its reductions
    heading(f"Frames a second on {window.device.name}", "fit to 1:1", "1:1 to 256x")
    for name, changes in STATES.items():
        vars(scene).update({"look": Look(), "beside": False, "difference": False, **changes})
        scene.follow(window.size)
        while app._painter.has_chores(scene):
            app._painter.do_chore(scene)
        spans = (scene.camera.fit_zoom, 1), (1, 256)
        row(name, *(frames_a_second(app, window, *ends) for ends in spans))

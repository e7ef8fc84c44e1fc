import os
import subprocess
import time

import numpy as np
import pytest
from PIL import ImageGrab
from support import COMMAND, need_tool, run

WINDOW = 400, 300
PATIENCE_SECONDS = 60


class Viewer:
    """A viewer in a real window at the screen's top left, and the means to work it."""

    def __init__(self, display, command, **settings):
        self.display, self.size = display, WINDOW
        self.env = {"DISPLAY": display, "WAYLAND_DISPLAY": "", "XDG_SESSION_TYPE": "x11"}
        self.process = subprocess.Popen(command, env=os.environ | self.env, **settings)

    def xdotool(self, words):
        return run("xdotool", *words.split(), env=self.env).stdout.strip()

    def take_control(self):
        search = "search --onlyvisible --name .-.bicubic-gpu"
        self.window = self.until(lambda: self.xdotool(search), "a window")
        self.xdotool(f"windowmove --sync {self.window} 0 0 windowfocus --sync {self.window}")
        self.xdotool("mousemove 200 150")

    def pixels(self):
        return np.asarray(ImageGrab.grab((0, 0, *self.size), xdisplay=self.display))

    def until(self, condition, what):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (found := condition()):
            assert self.process.poll() is None, f"the viewer ended before {what}"
            assert time.monotonic() < deadline, f"waited in vain for {what}"
            time.sleep(0.03)
        return found

    def shows(self, expected, where=np.s_[:]):
        """Wait for these pixels, or this colour, to within one level."""
        expected = np.asarray(expected, int)
        expected = expected[where] if expected.ndim == 3 else expected
        return self.until(lambda: np.abs(self.pixels()[where] - expected).max() <= 1, "the picture")


@pytest.fixture
def open_viewer(display, tmp_path):
    need_tool("xdotool")
    opened = []

    def start(*sources, command=None, **settings):
        flags = "--window", "{}x{}".format(*WINDOW), "--no-overlay"
        command = command or [*COMMAND, "view", *sources, *flags]
        opened.append(Viewer(display, command, cwd=tmp_path, **settings))
        opened[-1].take_control()
        return opened[-1]

    yield start
    for viewer in opened:
        with viewer.process:
            viewer.process.kill()

"""The viewer's loop: events and frames in, a drawing out only when something has changed."""

import itertools
import os
import time
from dataclasses import replace
from pathlib import Path

from .._files.picture import FileError
from . import sources
from .controls import Controls
from .painter import Painter
from .scene import Scene
from .window import Window

_REST_SECONDS = 0.15  # with no change for this long, the picture is made exact
_IDLE_SECONDS = 0.25  # a wait in C does not hear Ctrl-C
_NOTICE_SECONDS = 4


class App:
    def __init__(self, window: Window, scene: Scene, playlist: list[sources.Source]) -> None:
        self._window, self._scene, self._playlist = window, scene, playlist
        self._painter, self._controls = Painter(window.device), Controls(scene)
        self._source = playlist[0]
        self._drawn: Scene | None = None
        self._notice, self._notice_ends = "", 0.0
        self._is_new_source = self._quitting = False

    def run(self) -> None:
        self._window.listen(self._controls, self._on_key, self._on_drop, self._redraw)
        self._open(self._source)
        self._is_new_source = False  # the first keeps the zoom that was asked for
        rests_at = 0.0
        try:
            while not (self._quitting or self._window.is_closing):
                self._catch_up()
                if self._scene != self._drawn:
                    moved = self._drawn is None or self._scene.camera != self._drawn.camera
                    self.draw()
                    rests_at = time.monotonic() + _REST_SECONDS if moved else rests_at
                if not self._painter.has_chores(self._scene):
                    self._window.wait(_IDLE_SECONDS)
                    continue
                if time.monotonic() >= rests_at and self._painter.do_chore(self._scene):
                    self.draw()
                self._window.wait(rests_at - time.monotonic())
        finally:
            self._source.stop()

    def draw(self) -> None:
        self._painter.resample(self._scene)
        self._painter.show(self._scene)
        self._window.swap()
        self._drawn = replace(self._scene, sides=list(self._scene.sides))

    def _redraw(self) -> None:
        self._drawn = None

    def _catch_up(self) -> None:
        scene, source = self._scene, self._source
        if source.failure is not None:
            raise source.failure
        newest = source.newest
        if newest is not None or (self._is_new_source and source.trouble):
            scene.shown = newest
        image = scene.shown.frame.size if scene.shown else scene.camera.image
        if newest is not None and self._is_new_source:
            # Files of one size keep the view, so that they can be compared.
            scene.camera = scene.camera if image == scene.camera.image else scene.camera.fitted()
            self._is_new_source = False
        if (image, self._window.size) != (scene.camera.image, scene.camera.window):
            scene.camera = scene.camera.resized(image, self._window.size)
        scene.paused, scene.interface_scale = source.paused, self._window.interface_scale
        waiting = "waiting for a frame" if scene.shown is None else ""
        noticed = self._notice if time.monotonic() < self._notice_ends else ""
        scene.message = noticed or source.trouble or waiting

    def _open(self, source: sources.Source) -> None:
        self._source.stop()
        self._source, self._is_new_source = source, True
        place = f" ({self._playlist.index(source) + 1}/{len(self._playlist)})"
        self._window.set_title(f"{source.name}{place * (len(self._playlist) > 1)} - bicubic-gpu")
        source.start(self._window.wake)

    def _tell(self, notice: str) -> None:
        self._notice, self._notice_ends = notice, time.monotonic() + _NOTICE_SECONDS

    def _on_drop(self, names: list[str]) -> None:
        try:
            self._playlist = sources.files(names)
        except FileError as error:
            self._tell(str(error))
        else:
            self._open(self._playlist[0])

    def _on_key(self, key: str, shift: bool) -> None:
        match key:
            case "escape" if self._scene.help:
                self._scene.help = False
            case "f11" | "enter":
                self._window.toggle_full_screen()
            case "escape" if self._window.is_full_screen:
                self._window.toggle_full_screen()
            case "q" | "escape":
                self._quitting = True
            case "right" | "page_down" | "n" | "left" | "page_up" | "p" if len(self._playlist) > 1:
                step = 1 if key in ("right", "page_down", "n") else -1
                index = self._playlist.index(self._source) + step
                self._open(self._playlist[index % len(self._playlist)])
            case " ":
                self._source.toggle_pause()
            case "." | ",":
                self._source.step(1 if key == "." else -1)
            case "s":
                self._save()
            case _:
                self._controls.key(key, shift)

    def _save(self) -> None:
        stem = Path(self._source.name).stem.replace(" ", "-")
        names = (Path(f"{stem}-view-{count}.png") for count in itertools.count(1))
        path = next(name for name in names if not os.path.lexists(name))
        try:
            self._painter.save(self._scene, path, with_text=False)
        except FileError as error:
            self._tell(str(error))
        else:
            self._tell(f"saved {path}")

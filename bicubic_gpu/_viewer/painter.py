"""Resampling a scene's picture onto the screen, at a cost that follows the window's size.

A large image that is moving while zoomed out is drawn from a cached reduction. Once it rests, the
exact picture replaces that band by band, so that input is never kept waiting for long.
"""

import functools
import math
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from .._engines.gl.device import Device
from .._engines.gl.engine import GLEngine
from .._engines.gl.held import HeldPlanes
from .._engines.gl.screen import Layers, Panel, Screen
from .._files import storage
from .._files.formats import FORMATS, by_extension
from .._files.picture import Encoding, Frame, Picture
from .._sampling.jobs import grid_job, resize_job
from .._sampling.plans import GridPlan
from .._sampling.rects import Rect
from . import overlay
from .camera import Camera
from .frames import Shown, Visible
from .scene import Scene, Settings

_REDUCTION = 2**-0.5  # from one to the next: the most that a moving picture is softened
_BAND_PIXELS = 3_000_000  # of the source
_LIVE_SECONDS = 0.3  # a frame younger than this may be replaced before reductions would pay
_CHECKER_BITS = 3


class Painter:
    def __init__(self, device: Device) -> None:
        self._device, self._engine = device, GLEngine(device)
        self._screen = Screen(self._engine)
        self._shown: Shown | None = None
        self._shown_since = math.inf
        self._planes: dict[tuple[int, bool], HeldPlanes] = {}  # by level and linear light
        self._on_canvas: object = None
        self._bands: list[Callable[[], None]] = []
        self.frame_seconds = 0.0

    def close(self) -> None:
        self._planes.clear()
        self._screen.close()

    def resample(self, scene: Scene) -> None:
        """Bring the canvas up to date, if the picture has changed."""
        camera, panes, start = scene.camera, scene.panes(), time.perf_counter()
        if scene.shown is None or self._on_canvas == (scene.shown, camera, panes):
            return
        visible = scene.shown.visible
        if scene.shown is not self._shown:
            self._planes.clear()
            held = self._engine.hold(visible.info, 1)
            held.write(visible.pixels[None])
            self._planes = dict.fromkeys([(0, False), (0, True)], held)
            self._shown, self._shown_since = scene.shown, math.inf
        self._on_canvas, self._bands = (scene.shown, camera, panes), []
        level = self._level_for(camera.zoom) if self._is_still() else 0
        for rect, settings in panes:
            self._paint(camera, visible, rect, settings, level)
            if level:
                rows = max(int(_BAND_PIXELS * camera.zoom**2 / len(rect.x)), 4)
                bands = [
                    Rect(rect.x, rect.y[top : top + rows]) for top in range(0, len(rect.y), rows)
                ]
                self._bands += [
                    functools.partial(self._paint, camera, visible, band, settings, 0)
                    for band in bands
                ]
        self._shown_since = min(self._shown_since, time.monotonic())
        self.frame_seconds = time.perf_counter() - start

    def has_chores(self, scene: Scene) -> bool:
        return bool(self._bands or self._missing_level(scene))

    def do_chore(self, scene: Scene) -> bool:
        """A short piece of work for a moment of rest. True if it leaves something new to show."""
        if self._bands:
            self._bands.pop(0)()
            return not self._bands
        if scene.shown is not None:
            linear = scene.sides[scene.active].linear_light
            self._reduction(scene.shown.visible, self._missing_level(scene), linear)
        return False

    def _missing_level(self, scene: Scene) -> int:
        """The first reduction that zooming out would need and not find, or 0."""
        if scene.shown is not self._shown or not self._is_still():
            return 0
        linear = scene.sides[scene.active].linear_light
        levels = range(self._level_for(scene.camera.fit_zoom) + 1)
        return next((level for level in levels if (level, linear) not in self._planes), 0)

    def show(self, scene: Scene) -> None:
        layers = self._layers(scene, overlay.panels(scene, self.frame_seconds, self._device.name))
        self._screen.show(layers)

    def save(self, scene: Scene, path: Path, with_text: bool) -> None:
        """Write the exact frame, in the format that the path's extension names."""
        self.resample(scene)
        while self._bands:
            self._bands.pop(0)()
        panels = overlay.divider(scene)
        if with_text:
            panels = overlay.panels(scene, self.frame_seconds, self._device.name)
        layers = self._layers(scene, panels)
        pixels = self._screen.capture(layers)
        format = by_extension(path) or FORMATS["png"]
        storage.save(path, Picture([Frame(pixels, "RGB")]), format, Encoding())

    def _layers(self, scene: Scene, panels: list[Panel]) -> Layers:
        picture = scene.camera.picture if scene.shown else Rect.of_size((0, 0))
        checker_bits = _CHECKER_BITS + round(math.log2(scene.interface_scale))
        return Layers(scene.camera.window, picture, panels, checker_bits)

    def _is_still(self) -> bool:
        return time.monotonic() - self._shown_since > _LIVE_SECONDS

    @staticmethod
    def _level_for(zoom: float) -> int:
        """The first reduction that needs no shrinking, so that the 4x4 patch can draw it."""
        return max(math.ceil(math.log(zoom, _REDUCTION) - 1e-9), 0)

    def _reduction(self, visible: Visible, level: int, linear: bool) -> HeldPlanes:
        if (level, linear) not in self._planes:
            larger = self._reduction(visible, max(level - 2, 0), linear)
            width, height = (max(int(side * _REDUCTION**level), 1) for side in visible.info.size)
            info = replace(visible.info, width=larger.size[0], height=larger.size[1])
            plane = self._engine.hold(replace(info, width=width, height=height), 1)
            job = resize_job(info, plane.size, None, {"linear_light": linear})
            self._engine.resample_into(GridPlan(job), larger, plane)
            self._planes[level, linear] = plane
        return self._planes[level, linear]

    def _paint(
        self, camera: Camera, visible: Visible, rect: Rect, settings: Settings, level: int
    ) -> None:
        source = self._reduction(visible, level, settings.linear_light)
        options = settings.options_for(visible)
        info = replace(visible.info, width=source.size[0], height=source.size[1])
        job = grid_job(info, options, *camera.axes(rect, source.size, options))
        self._screen.paint(job, source, camera.window, rect)

"""What the mouse and the keys do to a scene. No window and no GL."""

import math
from collections.abc import Sequence
from dataclasses import replace

from .._sampling.kernels import KERNELS
from .._sampling.options import MODES
from .camera import Point
from .scene import Scene

WHEEL_STEP = 2**0.25
_A_STEP, _A_RANGE = 0.05, (-2.0, 0.0)
_DIVIDER_GRIP = 8

KEYS = {
    "wheel  +  -": "zoom",
    "drag": "pan, or move the divider",
    "F   1": "fit, 1:1",
    "Right  Left  N  P": "next and previous file",
    "Space   .   ,": "pause, step on, step back",
    "K": "next kernel (Shift: previous)",
    "A": "a sharper cubic (Shift: softer)",
    "M": "mode: auto, separable, patch",
    "L": "linear light",
    "R": "anti-ringing",
    "D   Tab": "split view, other side",
    "O": "overlay",
    "S": "save this view",
    "F11  Enter": "full screen",
    "H  ?  F1": "this help",
    "Q  Esc": "quit",
}


def _next(values: Sequence[str], value: str, step: int) -> str:
    return values[(values.index(value) + step) % len(values)]


class Controls:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._dragging: str | None = None

    def scroll(self, notches: float) -> None:
        camera = self._scene.camera
        zoom = camera.zoom * WHEEL_STEP ** min(max(notches, -64), 64)
        self._scene.camera = camera.zoomed(zoom, self._scene.cursor)

    def press(self) -> None:
        scene, distance = self._scene, math.inf
        if scene.divider_x is not None and scene.cursor is not None:
            distance = abs(scene.cursor[0] - scene.divider_x) / scene.interface_scale
        self._dragging = "divider" if distance <= _DIVIDER_GRIP else "picture"

    def release(self) -> None:
        self._dragging = None

    def move(self, to: Point | None) -> None:
        scene = self._scene
        if to is not None and self._dragging == "divider":
            scene.divider = min(max(to[0] / scene.camera.window[0], 0), 1)
        elif to is not None and self._dragging and scene.cursor is not None:
            scene.camera = scene.camera.dragged((to[0] - scene.cursor[0], to[1] - scene.cursor[1]))
        if to is not None or not self._dragging:
            scene.cursor = to

    def key(self, key: str, shift: bool = False) -> None:
        scene, step = self._scene, -1 if shift else 1
        settings = scene.sides[scene.active]
        match key:
            case "+" | "=" | "-":
                factor = WHEEL_STEP ** (-2 if key == "-" else 2)
                scene.camera = scene.camera.zoomed(scene.camera.zoom * factor)
            case "f" | "0":
                scene.camera = scene.camera.fitted()
            case "1":
                scene.camera = scene.camera.zoomed(1)
            case "k":
                settings = replace(settings, kernel=_next(KERNELS, settings.kernel, step))
            case "a":
                a = min(max(round(settings.a - step * _A_STEP, 6), _A_RANGE[0]), _A_RANGE[1])
                settings = replace(settings, kernel="cubic", a=a)
            case "m":
                settings = replace(settings, mode=_next(MODES, settings.mode, step))
            case "l":
                settings = replace(settings, linear_light=not settings.linear_light)
            case "r":
                halos = _next(("keep", "antiring"), settings.overshoot, 1)
                settings = replace(settings, overshoot=halos)
            case "d":
                scene.divider = 0.5 if scene.divider is None else None
            case "o":
                scene.overlay = not scene.overlay
            case "h" | "?" | "f1":
                scene.help = not scene.help
        scene.sides[scene.active] = settings
        if key == "tab":
            scene.active = 1 - scene.active

"""Everything that the window shows, as plain data."""

from dataclasses import dataclass, field
from typing import Any

from .._sampling.options import Options, check_options
from .._sampling.presets import DEFAULT_A
from .._sampling.rects import Rect
from .camera import Camera, Point
from .frames import Shown, Visible


@dataclass(frozen=True)
class Settings:
    kernel: str = "cubic"
    a: float = DEFAULT_A
    mode: str = "auto"
    linear_light: bool = False
    overshoot: str = "keep"

    def options_for(self, visible: Visible) -> Options:
        given: dict[str, Any] = vars(self) | {"a": self.a if self.kernel == "cubic" else None}
        options = check_options("resize", given, visible.info)
        return options if visible.finite else options.without_spline()

    def describe(self, visible: Visible | None) -> str:
        kernel = f"cubic a={self.a:g}" if self.kernel == "cubic" else self.kernel
        if self.kernel == "spline" and visible and not visible.finite:
            kernel = "cubic (NaN rules out the spline)"
        extras = ["linear light"] * self.linear_light + ["antiring"] * (
            self.overshoot == "antiring"
        )
        return ", ".join([kernel, self.mode, *extras])


@dataclass
class Scene:
    camera: Camera
    shown: Shown | None = None
    sides: list[Settings] = field(default_factory=lambda: [Settings("nearest"), Settings()])
    active: int = 1  # the side that keys change, and that fills a window with no divider
    divider: float | None = None  # as a fraction of the window's width
    cursor: Point | None = None
    overlay: bool = True
    help: bool = False
    paused: bool = False
    message: str = ""
    interface_scale: float = 1.0

    @property
    def divider_x(self) -> int | None:
        return None if self.divider is None else round(self.divider * self.camera.window[0])

    def panes(self) -> list[tuple[Rect, Settings]]:
        """The parts of the picture, each with the settings that it is drawn by."""
        x, y = self.camera.picture
        if self.divider_x is None:
            panes = [(Rect(x, y), self.sides[self.active])]
        else:
            cut = max(self.divider_x - x.start, 0)
            panes = [(Rect(x[:cut], y), self.sides[0]), (Rect(x[cut:], y), self.sides[1])]
        return [pane for pane in panes if self.shown and pane[0].area]

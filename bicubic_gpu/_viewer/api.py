"""`view`: the viewer, from Python."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from .._engines.gl.discovery import get_device
from .._files.formats import by_extension
from .._sampling import checks
from .._sampling.options import check_settings
from . import sources
from .camera import MAX_ZOOM, Camera
from .painter import Painter
from .scene import Scene, Settings

_WINDOW, _LARGEST_WINDOW = (1280, 720), 16384


def view(
    source: Any,
    *,
    window: Sequence[int] | None = None,
    zoom: float | None = None,
    overlay: bool = True,
    screenshot: str | os.PathLike[str] | None = None,
    mode: str = "auto",
    kernel: str = "cubic",
    a: float | None = None,
    overshoot: str = "keep",
    linear_light: bool = False,
    layout: str | None = None,
) -> None:
    """Show an image, a list of frames, a path, or the frames of any iterable as they come.

    Returns when the window is closed; call it from the main thread. With `screenshot` it draws one
    frame to that file instead, and needs no display.
    """
    options = {
        "mode": mode,
        "kernel": kernel,
        "a": a,
        "overshoot": overshoot,
        "linear_light": linear_light,
    }
    path = None if screenshot is None else Path(screenshot)
    show(
        sources.from_python(source, layout and checks.layout(layout)),
        window,
        zoom,
        overlay,
        path,
        options,
    )


def show(
    playlist: list[sources.Source],
    window: Sequence[int] | None,
    zoom: float | None,
    overlay: bool,
    screenshot: Path | None,
    given: Mapping[str, Any],
) -> None:
    size = _WINDOW if window is None else checks.size(window, "window")
    if max(size) > _LARGEST_WINDOW:
        raise ValueError(f"window may be at most {_LARGEST_WINDOW} a side; got {window!r}")
    if zoom is not None and not 0 < checks.number("zoom", zoom) <= MAX_ZOOM:
        raise ValueError(f"zoom must be above 0 and at most {MAX_ZOOM:g}; got {zoom!r}")
    options = check_settings("resize", given)
    halos = checks.choice("the viewer's overshoot", options.overshoot, ("keep", "antiring"))
    scene = Scene(Camera(size, size, zoom), overlay=checks.flag("overlay", overlay))
    scene.sides[1] = Settings(options.kernel, options.a, options.mode, options.linear_light, halos)
    if screenshot is not None:
        _screenshot(scene, playlist, screenshot)
        return
    from .app import App
    from .window import open_window

    with open_window(size) as opened:
        App(opened, scene, playlist).run()


def _screenshot(scene: Scene, playlist: list[sources.Source], path: Path) -> None:
    if by_extension(path) is None:
        raise ValueError(f"screenshot must have an image's extension, such as .png; got {path}")
    for source in playlist:
        if isinstance(source, sources.WatchedFile) and path.exists() and path.samefile(source.path):
            raise ValueError(f"the screenshot would overwrite the source {source.path}")
    painter = Painter(get_device(None))
    scene.shown = playlist[0].first()
    scene.camera = scene.camera.resized(scene.shown.frame.size, scene.camera.window)
    try:
        painter.save(scene, path, with_text=True)
    finally:
        painter.close()

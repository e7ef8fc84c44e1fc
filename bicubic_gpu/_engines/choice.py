"""From what a caller says of `device` to an engine."""

from .protocol import Engine


def engine_for(device: int | str | None) -> Engine:
    if device == "cpu":
        from .host import ReferenceEngine

        return ReferenceEngine()
    from .gl.discovery import get_device
    from .gl.engine import GLEngine

    return GLEngine(get_device(device))

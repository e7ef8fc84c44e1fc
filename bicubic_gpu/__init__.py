"""Exact bicubic resampling on any vendor's GPU, with OpenGL compute shaders."""

from typing import TYPE_CHECKING, Any

from ._errors import GPUError, GPUUnavailableError
from ._process.forks import lazy_import as _lazy_import

if TYPE_CHECKING:
    from . import reference
    from ._curve import Curve
    from ._files.api import FileResult, resize_files
    from ._held import GPUImage
    from ._resampler import BicubicGPU
    from ._sampling.matrices import perspective_matrix
    from ._surface import Surface
    from ._viewer.api import view

__version__ = "0.1.0"
__all__ = [
    "BicubicGPU",
    "Curve",
    "FileResult",
    "GPUError",
    "GPUImage",
    "GPUUnavailableError",
    "Surface",
    "perspective_matrix",
    "reference",
    "resize_files",
    "view",
]

# Imported on first use: `reference` and `Curve` need no GL, and a resize needs no codecs or window.
_HOMES = {
    "BicubicGPU": "._resampler",
    "Curve": "._curve",
    "FileResult": "._files.api",
    "GPUImage": "._held",
    "Surface": "._surface",
    "perspective_matrix": "._sampling.matrices",
    "resize_files": "._files.api",
    "view": "._viewer.api",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in ("reference", "torch", "dask", "xarray"):
            return _lazy_import(f".{name}", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(_lazy_import(_HOMES[name], __name__), name)
        return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

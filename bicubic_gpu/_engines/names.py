"""The words for a device."""

import os

DEVICE_VARIABLE = "BICUBIC_GPU_DEVICE"
CPU_EXTRA = "install the 'cpu' extra, bicubic-gpu[cpu], or pip install numba"
_SOFTWARE = ("llvmpipe", "softpipe", "swrast", "swiftshader", "basic render", "software")


def device_in_environment() -> int | str | None:
    named = os.environ.get(DEVICE_VARIABLE, "").strip()
    return int(named) if named.isdecimal() else named or None


def is_software(renderer: str) -> bool:
    return any(word in renderer.lower() for word in _SOFTWARE)

"""The words for a device."""

import os
import re

DEVICE_VARIABLE = "BICUBIC_GPU_DEVICE"
CPU_EXTRA = "install the 'cpu' extra, bicubic-gpu[cpu], or pip install numba"
_SOFTWARE = ("llvmpipe", "softpipe", "swrast", "swiftshader", "basic render", "software")
# Intel's Gen11, Gen12 and Arc A, by Mesa's code names and by the names of the Windows driver.
_WITHOUT_DOUBLES = re.compile(
    r"Intel.*(\b(ICL|EHL|JSL|TGL|RKL|ADL|RPL|DG[12]|SG1)\b|Iris\S* Xe|Iris\S* Plus Graphics$"
    r"|UHD Graphics( 7\d\d)?$|Arc\S* (Pro )?A\d)"
)
_INTEGRATED = re.compile(
    r"Intel(?!.*(Arc\S* (Pro )?[AB]\d|\bDG[12]\b|\bBMG\b))|Radeon\S* (Graphics|\d{3}M\b|\d{4}S\b)"
    r"|Vega \d+ Graphics|Tegra|Mali|Adreno|V3D|Apple"
)


def device_in_environment() -> int | str | None:
    named = os.environ.get(DEVICE_VARIABLE, "").strip()
    return int(named) if named.isdecimal() else named or None


def is_software(renderer: str) -> bool:
    return any(word in renderer.lower() for word in _SOFTWARE)


def emulates_doubles(renderer: str) -> bool:
    """Such drivers still offer doubles, so only the name tells."""
    return bool(_WITHOUT_DOUBLES.search(renderer))


def is_integrated(renderer: str) -> bool:
    """OpenGL does not say, so again only the name tells."""
    return bool(_INTEGRATED.search(renderer))

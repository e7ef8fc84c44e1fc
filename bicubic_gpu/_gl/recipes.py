"""How a plane's values are loaded, summed and stored, as shader defines and uniforms."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._sampling.checks import Array
from .._sampling.images import level_range
from .._sampling.jobs import Job, in_fixed_point
from .._sampling.plans import in_doubles
from .planes import Format

_TYPE_NAMES = {
    np.dtype(name): name.upper()
    for name in ("uint8", "uint16", "int16", "int32", "float16", "float32", "float64")
}


@dataclass(frozen=True)
class Recipe:
    dtype: np.dtype[Any]  # the image's
    real: np.dtype[Any]  # what the shaders compute in
    channels: int
    alpha: bool = False
    linear_light: bool = False
    overshoot: str = "keep"
    bounds: bool = False  # whether sums carry the range of their near pixels
    finite_fill: bool = True
    uniforms: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def for_plane(cls, job: Job, group: tuple[int, ...]) -> "Recipe":
        options, dtype = job.options, job.image.dtype
        real = np.dtype("i4" if in_fixed_point(job) else "f8" if in_doubles(dtype) else "f4")
        fill = np.take(options.fill, group)
        lowest, highest = level_range(dtype)
        whole = dtype.kind != "f"
        return cls(
            dtype=dtype,
            real=real,
            channels=len(group),
            alpha=options.alpha,
            linear_light=options.linear_light,
            overshoot=options.overshoot,
            bounds=options.overshoot == "antiring",
            finite_fill=all(map(math.isfinite, fill)),
        ).given(
            fill=fill,
            lowest_level=lowest,
            highest_level=highest,
            white=highest if whole else 1,
            invisible=0.499 if whole else 0,
        )

    def given(self, **values: float | Array) -> "Recipe":
        """With more uniforms, each a `real` or, from one value a channel, a `real4`."""

        def real(value: float) -> float:
            return math.floor(value + 0.5) if self.real.kind == "i" else float(value)

        uniforms = {
            name: (*map(real, value), *[0] * (4 - len(value)))
            if isinstance(value, np.ndarray)
            else real(value)
            for name, value in values.items()
        }
        return replace(self, uniforms=self.uniforms | uniforms)

    @property
    def sums(self) -> Format:
        return Format(self.real, self.channels, True, 3 if self.bounds else 1)

    def defines(self, source: Format, target: Format, may_be_nan: bool) -> dict[str, int | str]:
        in_whole_doubles = self.dtype.kind != "f" and in_doubles(self.dtype)
        return {
            "REAL": _TYPE_NAMES[self.real],
            "CHANNELS": self.channels,
            "SOURCE": _TYPE_NAMES[source.dtype],
            "SOURCE_IS_SUMS": source.is_sums,
            "TARGET": _TYPE_NAMES[target.dtype],
            "TARGET_IS_SUMS": target.is_sums,
            "WHOLE_DOUBLES": in_whole_doubles and self.overshoot != "measure",
            "ALPHA": self.alpha,
            "LINEAR_LIGHT": self.linear_light,
            "OVERSHOOT": "KEEP" if target.is_sums else self.overshoot.upper(),
            "BOUNDS": self.bounds,
            "MAY_BE_NAN": may_be_nan or not self.finite_fill,
            "ROUNDS": False,
        }

"""A grid job as dispatches: which steps, in which order."""

from dataclasses import dataclass

import numpy as np

from .jobs import GridJob
from .splines import spline_taps
from .taps import Taps, axis_taps, rounded, split


@dataclass(frozen=True, eq=False)
class Step:
    """One dispatch: a pass along one axis, or the patch along both."""

    x: Taps | None = None
    y: Taps | None = None
    y_first: bool = False


# The steps of a stage run back to back on each tile. Between stages lies a whole image.
Stage = tuple[Step, ...]


def in_doubles(dtype: np.dtype[np.generic]) -> bool:
    return dtype not in (np.uint8, np.uint16, np.int16, np.float16, np.float32)


def plan_grid(job: GridJob, most_taps: int) -> tuple[Stage, ...]:
    solves: list[Step] = []
    tables: dict[str, Taps] = {}
    for name, axis in (("y", job.y), ("x", job.x)):
        options = job.options_along(axis)
        if options.kernel == "spline":
            solve, tables[name] = spline_taps(axis, options, in_doubles(job.image.dtype))
            solves.append(_pass(name, solve))
        else:
            tables[name] = rounded(axis_taps(axis, options, job.fills_outside), job.rounding)

    # The patch stores a fraction as much as two passes do, so `auto` takes it wherever it applies.
    if job.options.mode != "separable" and max(taps.count for taps in tables.values()) <= 4:
        return ((*solves, Step(tables["x"], tables["y"], job.first_axis == "y")),)

    # Stores are the cost: keep the image between the passes small. About equal, x first is faster,
    # but for a moderate shrink: there the y pass reads whole texels, and few enough rows to cache.
    leaning = 0.8 if 4 < tables["y"].count <= 24 else 1.25
    x_first = job.x.length * job.y.source_length < leaning * job.y.length * job.x.source_length
    order = "xy" if (job.first_axis or ("x" if x_first else "y")) == "x" else "yx"
    stages: list[list[Step]] = [solves]
    for name in order:
        first, *rest = split(tables[name], most_taps)
        stages[-1].append(_pass(name, first))
        stages += [[_pass(name, taps)] for taps in rest]
    return tuple(tuple(stage) for stage in stages)


def _pass(name: str, taps: Taps) -> Step:
    return Step(x=taps) if name == "x" else Step(y=taps)

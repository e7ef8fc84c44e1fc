"""Which cases a bare `pytest` runs. Most of the tests' time goes into compiling."""

import collections
import re

import numpy as np

from bicubic_gpu._sampling.options import BOUNDARIES, KERNEL_NAMES, OVERSHOOTS
from bicubic_gpu._sampling.presets import PRESETS

CALLS = "resize", "resize_many", "preprocess", "shift", "rotate", "warp", "remap", "surface"
DTYPE = re.compile(r"[uif][248]|[ui]1|(u?int(8|16|32|64)|float(16|32|64))")
WORDS = {*CALLS, *KERNEL_NAMES, *BOUNDARIES, *OVERSHOOTS, *PRESETS}


def features_in(value):
    """The dtypes, kinds of call, options and choices that a case's parameters name."""
    if isinstance(value, dict):
        return {*map(str, value), *features_in(list(value.values()))}
    if isinstance(value, list | tuple):
        return set().union(*map(features_in, value))
    if isinstance(value, str) and value not in WORDS:
        return {np.dtype(value).name} if DTYPE.fullmatch(value) else set()
    return {value} if isinstance(value, str) else set()


def covering_sample(items):
    """One case of each test on each engine, and more until each engine has met every feature."""
    tests, features = collections.defaultdict(list), {}
    for item in items:
        given = dict(item.callspec.params) if hasattr(item, "callspec") else {}
        engine = given.pop("engine", None) or given.pop("resampler", None)
        tests[item.function, engine].append(item)
        features[item] = {(engine, one) for one in features_in(list(given.values()))}
    chosen, covered = set(), set()

    def take_most_novel(cases):
        best = max(cases, key=lambda item: len(features[item] - covered))
        chosen.add(best)
        covered.update(features[best])

    for cases in tests.values():
        take_most_novel(cases)
    while lacking := [item for item in items if features[item] - covered]:
        take_most_novel(lacking)
    return chosen

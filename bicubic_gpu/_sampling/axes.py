"""Where the outputs of one axis lie in the source."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from .checks import Array

# The positions of some outputs, rounded as another library rounds them.
Placement: TypeAlias = Callable[["Axis", Array], Array]
_UNDER_ONE = 1 - 2.0**-53


class Axis(NamedTuple):
    """Output i of `length` lies at (origin + i * step) / denominator.

    Plain resizes keep all three whole, so that positions are exact at any width.
    """

    source_length: int
    length: int
    origin: float
    step: float
    denominator: float = 1.0
    stretch: float = 1.0  # how much the kernel is widened
    placement: Placement | None = None
    kept: range | None = None  # the outputs to compute, if not all

    @property
    def outputs(self) -> range:
        return self.kept or range(self.length)

    @property
    def spacing(self) -> float:
        """Source pixels from one output to the next."""
        return self.step / self.denominator

    def part(self, span: range) -> "Axis":
        """The same axis, keeping only this span of what it keeps."""
        kept = self.outputs[span.start : span.stop]
        return self._replace(kept=None if len(kept) == self.length else kept)

    def positions(self) -> tuple[Array, Array]:
        """Each output's position, as the sample before it and the fraction past that sample."""
        index = np.arange(self.outputs.start, self.outputs.stop, dtype=np.float64)
        if self.placement is None:
            whole, origin = divmod(self.origin, self.denominator)
            numerators = origin + index * self.step
            base = np.floor(numerators / self.denominator)
            fraction = (numerators - base * self.denominator) / self.denominator
            base += whole
        else:
            fraction = self.placement(self, index)
            base = np.floor(fraction)
            fraction = fraction - base
        carry = np.floor(fraction)  # rounding may leave a fraction of 1, or one just under 0
        return (base + carry).astype(np.int64), np.minimum(fraction - carry, _UNDER_ONE)

    @property
    def on_samples(self) -> bool:
        """Whether every output lies on a sample and takes in no other."""
        whole_step = self.length == 1 or self.step % self.denominator == 0
        return self.stretch == 1 and whole_step and self.origin % self.denominator == 0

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
    # If the source is only a window: its first sample, and the length of the whole.
    window: tuple[int, int] | None = None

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

    def reading(self, samples: range) -> "Axis":
        """The same outputs, from an array that holds only these samples."""
        return self._replace(source_length=len(samples), window=(samples.start, self.source_length))

    def on_whole_source(self) -> "Axis":
        return self._replace(source_length=self.window[1], window=None) if self.window else self

    def positions(self) -> tuple[Array, Array]:
        """Each output's position, as the sample before it and the fraction past that sample."""
        if self.window:
            base, fraction = self.on_whole_source().positions()
            return base - self.window[0], fraction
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

    def centres(self, outputs: Array) -> Array:
        """Where outputs lie, counted from the first that is kept, before any library's rounding."""
        numerators = self.origin + (outputs + self.outputs.start) * self.step
        return np.asarray(numerators / self.denominator)

    @property
    def on_samples(self) -> bool:
        """Whether every output lies on a sample and takes in no other."""
        whole_step = self.length == 1 or self.step % self.denominator == 0
        return self.stretch == 1 and whole_step and self.origin % self.denominator == 0

"""What a filter adds up: a weighted sum or, for `antiring`, the least or greatest near sample."""

from collections.abc import Callable, Sequence

from .samples import extreme
from .tracing import DType, Value, Variable, constant, maximum, minimum, when

SUM, LEAST, GREATEST = "sum", "least", "greatest"
# Weighted sums of an image with holes, one at a time: of valid samples, of holes, of the rest.
VALUES, HOLES, VALID = "values", "holes", "valid"
BOUNDS = LEAST, GREATEST


class Accumulators:
    """Several vectors that take their terms with one weight. Bounds have 1 for a near sample."""

    def __init__(self, kind: str, real: DType, lanes: int, count: int, skips_zeros: bool) -> None:
        self._kind, self._skips_zeros = kind, skips_zeros or kind in BOUNDS
        first = constant(0, real, lanes)
        if kind in BOUNDS:
            first = extreme(real, 1 if kind == LEAST else -1, lanes)
        self._totals = [Variable(first) for _ in range(count)]

    def add(self, weight: Value, terms: Callable[[], Sequence[Value]]) -> None:
        # A NaN must not reach an output that gives it no weight.
        with when(weight.differs(0) if self._skips_zeros else True):
            for total, term in zip(self._totals, terms(), strict=True):
                if self._kind not in BOUNDS:
                    total.value = total.value + weight * term
                else:
                    total.value = (minimum if self._kind == LEAST else maximum)(term, total.value)

    @property
    def values(self) -> list[Value]:
        return [total.value for total in self._totals]

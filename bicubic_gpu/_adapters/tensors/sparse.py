"""A tap table as a sparse matrix, and its product with one axis of a tensor.

The product is `embedding_bag`, a weighted sum of rows. TF32 and autocast do not coarsen it, as they
would a matrix product; it does no work for a weight of 0; and it adds in a fixed order.
"""

import math
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np
import torch

from ..._process.forks import cached_property
from ..._process.neighbours import untraced
from ..._sampling.cache import Cache
from ..._sampling.checks import Array

_LEAST_ROW = 32  # samples. Under this, moving the axis to the front is faster than summing in place


class Uploaded(NamedTuple):
    tensors: tuple[torch.Tensor, ...]
    nbytes: int


on_devices: Cache[Uploaded] = Cache(2**26)


def uploaded(
    key: Hashable, make: Callable[[], tuple[Array, ...]], beside: torch.Tensor
) -> tuple[torch.Tensor, ...]:
    """Arrays on a tensor's device. Fake tensors neither use the cache nor enter it."""

    def upload() -> Uploaded:
        arrays = make()
        with torch.inference_mode(False):  # whose tensors no later backward pass could keep
            tensors = tuple(torch.from_numpy(one).to(beside.device) for one in arrays)
        return Uploaded(tensors, sum(one.nbytes for one in arrays))

    is_real = type(beside) is torch.Tensor is type(torch.empty(0, device="cpu"))
    return (on_devices.get((key, beside.device), upload) if is_real else upload()).tensors


class Matrix:
    """Weights other than 0, row by row. `key` says what it was made from."""

    def __init__(
        self, key: Hashable, shape: tuple[int, int], rows: Array, columns: Array, weights: Array
    ) -> None:
        self.key, self.shape = key, shape
        self.rows, self.columns, self.weights = rows, columns, weights

    @property
    def nbytes(self) -> int:
        return 2 * (self.rows.nbytes + self.columns.nbytes + self.weights.nbytes)

    @cached_property
    def transposed(self) -> "Matrix":
        order = np.argsort(self.columns, kind="stable")
        entries = self.columns[order], self.rows[order], self.weights[order]
        matrix = Matrix((self.key, "transposed"), self.shape[::-1], *entries)
        vars(matrix)["transposed"] = self
        return matrix

    def picked(self, tensor: torch.Tensor, axis: int) -> torch.Tensor:
        """The product, if each row is a single 1. It keeps every bit of an integer."""
        (picks,) = uploaded((self.key, "picks"), lambda: (self.columns,), tensor)
        signed = getattr(torch, f"int{8 * tensor.itemsize}")  # which every device can index
        return tensor.view(signed).index_select(axis, picks).view(tensor.dtype)

    def _arrays(self) -> tuple[Array, ...]:
        return self.columns, np.searchsorted(self.rows, np.arange(self.shape[0])), self.weights

    def times(self, tensor: torch.Tensor, axis: int) -> torch.Tensor:
        """Along an axis that counts from the end. Integers come out as floats."""
        columns, starts, weights = uploaded(self.key, self._arrays, tensor)
        in_place = math.prod(tensor.shape[tensor.ndim + axis + 1 :]) >= _LEAST_ROW
        moved, at = (tensor, axis) if in_place else (tensor.movedim(axis, 0), 0)
        shape, count = list(moved.shape), math.prod(moved.shape[:at])
        rows = moved.reshape(count * self.shape[1], -1).contiguous().to(weights.dtype)
        if count > 1:
            each = torch.arange(count, device=tensor.device)[:, None]
            starts = starts.add(each, alpha=len(self.columns)).view(-1)
            columns, weights = (
                columns.add(each, alpha=self.shape[1]).view(-1),
                weights.repeat(count),
            )
        sums = torch.nn.functional.embedding_bag(
            columns, rows, starts, mode="sum", per_sample_weights=weights
        )
        shape[at] = self.shape[0]
        return sums.view(shape) if in_place else sums.view(shape).movedim(0, axis)


class Product(torch.autograd.Function):  # type: ignore[misc]
    """Its gradient is the product with the transpose, and so on to any order."""

    @staticmethod
    def forward(tensor: torch.Tensor, matrix: Matrix, axis: int) -> torch.Tensor:
        return matrix.times(tensor.detach(), axis).detach()  # a view could not be changed in place

    @staticmethod
    def setup_context(context: Any, inputs: tuple[Any, ...], output: torch.Tensor) -> None:
        _, context.matrix, context.axis = inputs

    @staticmethod
    def backward(context: Any, gradient: torch.Tensor) -> tuple[Any, ...]:
        return product(gradient, context.matrix.transposed, context.axis), None, None

    @staticmethod
    def jvp(context: Any, tangent: torch.Tensor, *_: None) -> torch.Tensor:
        return product(tangent, context.matrix, context.axis)

    @staticmethod
    def vmap(_: Any, dims: tuple[Any, ...], tensor: torch.Tensor, matrix: Matrix, axis: int) -> Any:
        return product(tensor.movedim(dims[0], 0), matrix, axis), 0


@untraced
def product(tensor: torch.Tensor, matrix: Matrix, axis: int) -> torch.Tensor:
    return Product.apply(tensor, matrix, axis)

"""Resizing PyTorch tensors where they lie, with gradients. Importing this module imports torch."""

from collections.abc import Sequence as _Sequence
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Unpack as _Unpack

import torch as _torch

from ._adapters.tensors import calls as _calls
from ._sampling.options import ResizeOptions as _ResizeOptions

if _TYPE_CHECKING:
    from PIL.Image import Image as _Image

__all__ = ["preprocess", "resize"]


def resize(
    tensor: _torch.Tensor,
    size: _Sequence[int] | None = None,
    *,
    scale: float | _Sequence[float] | None = None,
    out: _torch.Tensor | None = None,
    device: int | str | None = "auto",
    **options: _Unpack[_ResizeOptions],
) -> _torch.Tensor:
    """As `BicubicGPU.resize`, for a tensor (..., H, W) on any device."""
    return _calls.resize(tensor, size, scale, out, device, dict(options))


def preprocess(
    images: "_torch.Tensor | _Image | _Sequence[_torch.Tensor | _Image]",
    size: _Sequence[int] | None = None,
    *,
    scale: float | _Sequence[float] | None = None,
    mean: float | _Sequence[float] = 0,
    std: float | _Sequence[float] = 1,
    dtype: _torch.dtype = _torch.float32,
    out: _torch.Tensor | None = None,
    device: int | str | None = "auto",
    **options: _Unpack[_ResizeOptions],
) -> _torch.Tensor:
    """As `BicubicGPU.preprocess`, for tensors and Pillow images."""
    return _calls.preprocess(images, size, scale, mean, std, dtype, out, device, dict(options))

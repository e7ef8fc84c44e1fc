"""Resizing PyTorch tensors where they lie. Importing this module imports torch."""

from collections.abc import Sequence as _Sequence
from typing import Unpack as _Unpack

import torch as _torch

from . import _calls
from ._arrays.images import HostImage as _HostImage
from ._engines.choice import engine_for as _engine_for
from ._sampling.options import ResizeOptions as _ResizeOptions

__all__ = ["resize"]


def resize(
    tensor: _torch.Tensor,
    size: _Sequence[int] | None = None,
    *,
    scale: float | _Sequence[float] | None = None,
    out: _torch.Tensor | None = None,
    device: int | str | None = "auto",
    **options: _Unpack[_ResizeOptions],
) -> _torch.Tensor:
    """As `BicubicGPU.resize`, for a CPU tensor (..., H, W). `size` is (width, height).

    The third axis from the end holds the channels. The result has the tensor's memory format.
    """
    _require_plain("tensor", tensor)
    if tensor.ndim < 2:
        raise ValueError(f"tensor must have shape (..., H, W); got {tuple(tensor.shape)}")
    if tensor.dtype == _torch.bool and not str(options.get("kernel")).startswith("nearest"):
        raise TypeError("a bool tensor needs kernel='nearest' or 'nearest-exact'")
    if options.get("layout") is None:
        options["layout"] = "CHW".rjust(tensor.ndim, "N")[-tensor.ndim :]
    source = _in_numpys_types(tensor).numpy()
    host = _HostImage(source, options)
    plan = _calls.resize_plan(host.info, size, scale, options)
    if out is None:
        out = _empty_like(tensor, host.layout.resized(source.shape, plan.job.size))
    _require_plain("out", out)
    if out.dtype != tensor.dtype:
        raise ValueError(f"out must have the tensor's dtype {tensor.dtype}; got {out.dtype}")
    target = _in_numpys_types(out)
    _calls.start_on_host(_engine_for(device), host, plan, target.numpy()).complete()
    return out.copy_(target) if tensor.dtype == _torch.bfloat16 else out


def _require_plain(name: str, tensor: object) -> None:
    if not isinstance(tensor, _torch.Tensor):
        raise TypeError(f"{name} must be a torch.Tensor; got {type(tensor).__name__}")
    if tensor.device.type != "cpu":
        raise ValueError(
            f"{name} is on {tensor.device}, whose memory cannot be read here; pass {name}.cpu()"
        )
    if tensor.requires_grad:
        raise ValueError(f"{name} needs gradients, which a resize here lacks; pass {name}.detach()")


def _in_numpys_types(tensor: _torch.Tensor) -> _torch.Tensor:
    """The same memory, but for bfloat16, which NumPy lacks."""
    if tensor.dtype == _torch.bool:
        return tensor.view(_torch.uint8)
    return tensor.float() if tensor.dtype == _torch.bfloat16 else tensor


def _empty_like(tensor: _torch.Tensor, shape: tuple[int, ...]) -> _torch.Tensor:
    """With its axes in the same order in memory."""
    order = list(range(tensor.ndim))
    if not tensor.is_contiguous() and 0 not in tensor.stride():
        order.sort(key=lambda axis: (-tensor.stride(axis), tensor.shape[axis] == 1))
    stored = _torch.empty([shape[axis] for axis in order], dtype=tensor.dtype)
    return stored.permute([order.index(axis) for axis in range(tensor.ndim)])

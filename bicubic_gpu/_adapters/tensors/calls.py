"""`resize` and `preprocess` for tensors."""

from typing import Any

import numpy as np
import torch

from ..._api import calls, preprocessing
from ..._arrays.model_input import Normalization, batch_shape, is_list, opened, require_white
from ..._engines.choice import engine_for
from ..._process.neighbours import untraced
from ..._sampling.images import white_of
from .sources import Source, checked_size, host_view, plain_tensor, same_kind
from .sparse import uploaded

_CPU = torch.device("cpu")
_FLOATS = {torch.float16: "f2", torch.bfloat16: "f4", torch.float32: "f4", torch.float64: "f8"}


@untraced
def resize(
    tensor: Any, size: Any, scale: Any, out: Any, device: Any, options: dict[str, Any]
) -> torch.Tensor:
    if not isinstance(tensor, torch.Tensor):
        raise TypeError(f"tensor must be a torch.Tensor; got {type(tensor).__name__}")
    source = Source(tensor, checked_size(size), scale, device, options)
    shape, dtype = source.result_shape, tensor.dtype
    target = None if out is None else _checked_out(out, shape, dtype, tensor.device)
    if source.stays_in_torch:
        return _given_back(source.resized_in_torch(), tensor, out)
    assert source.host is not None
    array = None if target is None or dtype == torch.bfloat16 else host_view(target)
    if array is not None:
        torch.autograd.graph.increment_version(target)
        calls.start_on_host(engine_for(device), source.host, source.plan, array).complete()
        return out
    return _given_back(source.resized_on_host(), tensor, out)


def _checked_out(
    out: Any, shape: tuple[int, ...], dtype: torch.dtype, device: torch.device
) -> torch.Tensor:
    target = plain_tensor("out", out)
    if target.dtype != dtype:
        raise ValueError(f"out must have the result's dtype {dtype}; got {target.dtype}")
    if target.shape != shape:
        raise ValueError(f"out must have the result's shape {shape}; got {tuple(target.shape)}")
    if target.device != device:
        raise ValueError(f"out must be on the input's device, {device}; got {target.device}")
    return target


def _given_back(result: torch.Tensor, given: Any, out: Any) -> torch.Tensor:
    if out is None:
        return same_kind(result, given)
    out.copy_(result)
    return out


@untraced
def preprocess(
    images: Any,
    size: Any,
    scale: Any,
    mean: Any,
    std: Any,
    dtype: Any,
    out: Any,
    device: Any,
    options: dict[str, Any],
) -> torch.Tensor:
    if dtype not in _FLOATS:
        raise TypeError(f"dtype must be torch's float16, bfloat16, float32 or float64; got {dtype}")
    size, listed = checked_size(size), is_list(images)

    def open_one(image: Any) -> Source:
        if getattr(image, "dtype", None) == torch.bool:
            require_white(np.dtype(bool))
        source = Source(image, size, scale, device, options)
        require_white(source.plan.job.image.dtype)
        return source

    sources: list[Source] = opened(images, open_one)
    shape = batch_shape([one.layout.planes_shape(one.result_shape) for one in sources], listed)
    first, *others = (_CPU if one.tensor is None else one.tensor.device for one in sources)
    for number, other in enumerate(others, 1):
        if other != first:
            raise ValueError(f"images[{number}] is on {other}, but images[0] on {first}")
    target = None if out is None else _checked_out(out, shape, dtype, first)
    if any(
        one.stays_in_torch or getattr(one.tensor, "dtype", None) == torch.bfloat16
        for one in sources
    ):
        normalization = Normalization.checked(mean, std, shape[-3])
        results = [_normalized_in_torch(one, normalization, dtype) for one in sources]
        return _given_back(torch.stack(results) if listed else results[0].contiguous(), images, out)

    engine = engine_for(device)
    items = [preprocessing.item_on(engine, one.host, one.plan) for one in sources if one.host]
    array = None if target is None or dtype == torch.bfloat16 else host_view(target)
    result = preprocessing.normalized(engine, items, listed, mean, std, _FLOATS[dtype], array)
    if array is None:
        made = torch.from_numpy(result)
        return _given_back(made.to(dtype) if dtype == torch.bfloat16 else made, images, out)
    torch.autograd.graph.increment_version(target)
    return out


def _normalized_in_torch(
    source: Source, normalization: Normalization, dtype: torch.dtype
) -> torch.Tensor:
    resized = source.resized_in_torch() if source.stays_in_torch else source.resized_on_host()
    letters = source.layout.letters
    order = sorted(range(len(letters)), key=lambda axis: "NCHW".index(letters[axis]))
    planes = resized.permute(order).reshape(source.layout.planes_shape(source.result_shape))
    real = "float64" if torch.float64 in (dtype, planes.dtype) else "float32"
    (both,) = uploaded(
        (normalization, real), lambda: (np.array(normalization, real)[..., None, None],), planes
    )
    values = planes.to(both.dtype) / white_of(source.plan.job.image.dtype)
    return ((values - both[0]) / both[1]).to(dtype)

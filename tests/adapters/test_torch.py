"""`bicubic_gpu.torch.resize`."""

import tracemalloc

import numpy as np
import pytest
from support import difference, need_module, noise

import bicubic_gpu


@pytest.fixture
def torch(cpu):
    return need_module("torch")


@pytest.mark.parametrize("device", ["cpu", None])
@pytest.mark.parametrize("format", ["contiguous_format", "channels_last"])
def test_it_gives_torchs_pixels_in_the_same_memory_format(gpu, torch, format, device):
    format = getattr(torch, format)
    tensor = torch.from_numpy(noise((2, 3, 20, 30), "f4")).contiguous(memory_format=format)
    ours = bicubic_gpu.torch.resize(tensor, (41, 33), like="torch", device=device)
    theirs = torch.nn.functional.interpolate(tensor, (33, 41), mode="bicubic")
    assert ours.is_contiguous(memory_format=format) and difference(ours, theirs) < 1e-5


@pytest.mark.parametrize("shape", [(9, 11), (3, 9, 11), (2, 2, 5, 9, 11)])
@pytest.mark.parametrize("dtype", ["uint8", "int64", "bfloat16", "bool"])
def test_any_leading_axes_and_dtype_stay(torch, shape, dtype):
    tensor = torch.from_numpy(noise(shape, "u1") % 2).to(getattr(torch, dtype))
    ours = bicubic_gpu.torch.resize(tensor, scale=2, kernel="nearest")
    assert ours.dtype == tensor.dtype
    assert ours.equal(tensor.repeat_interleave(2, -1).repeat_interleave(2, -2))


@pytest.mark.parametrize("format", ["contiguous_format", "channels_last"])
def test_the_vector_engine_copies_neither_input_nor_output(torch, format):
    tensor = torch.rand(2, 3, 600, 600).contiguous(memory_format=getattr(torch, format))
    bicubic_gpu.torch.resize(tensor, scale=2, device="cpu")
    tracemalloc.start()  # which sees NumPy's memory, and not torch's
    bicubic_gpu.torch.resize(tensor, scale=2, device="cpu")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < tensor.nbytes / 4


def test_what_it_cannot_read_is_refused_with_the_cure(torch):
    for tensor, cause in [
        (torch.zeros(3, 4, 4, device="meta"), r"is on meta.*tensor\.cpu\(\)"),
        (torch.zeros(3, 4, 4, requires_grad=True), r"gradients.*detach"),
        (np.zeros((3, 4, 4)), "must be a torch.Tensor"),
    ]:
        with pytest.raises((TypeError, ValueError), match=cause):
            bicubic_gpu.torch.resize(tensor, scale=2)

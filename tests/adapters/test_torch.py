"""`bicubic_gpu.torch.resize`."""

import tracemalloc

import numpy as np
import pytest
from support import difference, need_module, noise, python

import bicubic_gpu

pytestmark = pytest.mark.filterwarnings("ignore:The PyTorch API of MaskedTensors")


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
    tracemalloc.start()  # which sees NumPy's memory, and so the result's
    result = bicubic_gpu.torch.resize(tensor, scale=2, device="cpu")
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert result.nbytes <= kept <= peak < result.nbytes + tensor.nbytes / 4


def test_what_it_cannot_read_is_refused_with_the_cure(torch):
    tv_tensors = need_module("torchvision.tv_tensors")
    square = torch.zeros(3, 4, 4)
    for tensor, cause in [
        (np.zeros((3, 4, 4)), "must be a torch.Tensor"),
        (square.to_sparse(), "to_dense"),
        (square.to(torch.complex64), "integers, or floats"),
        (torch.masked.masked_tensor(square, square > 0), "mask would be lost"),
        (tv_tensors.BoundingBoxes(square[0], format="XYXY", canvas_size=(9, 9)), "not pixels"),
    ]:
        with pytest.raises(TypeError, match=cause):
            bicubic_gpu.torch.resize(tensor, scale=2, like="torchvision")
    with pytest.warns(UserWarning, match=r"\(height, width\)") as caught:
        bicubic_gpu.torch.resize(square, torch.Size([5, 6]))
    assert caught[0].filename == __file__


ROUTES = pytest.mark.parametrize("device", ["cpu", "torch"])


@ROUTES
def test_torchvisions_images_and_masks_come_back_as_it_gives_them(torch, device):
    tv_tensors, v2 = map(need_module, ("torchvision.tv_tensors", "torchvision.transforms.v2"))
    pixels = torch.from_numpy(noise((3, 40, 61), "u1"))
    for given in tv_tensors.Image(pixels), tv_tensors.Mask(pixels[0]):
        ours = bicubic_gpu.torch.resize(given, (27, 19), like="torchvision", device=device)
        assert type(ours) is type(given) and ours.equal(v2.Resize((19, 27), 3)(given))


@ROUTES
def test_parameters_empty_batches_and_the_default_device(torch, device):
    embedding = torch.nn.Parameter(torch.rand(1, 8, 14, 14))
    with torch.no_grad(), torch.device("meta"):
        result = bicubic_gpu.torch.resize(embedding, (16, 16), device=device)
    assert type(result) is torch.Tensor and result.is_cpu and not result.requires_grad
    for shape in (0, 4, 6), (0, 3, 4, 6):
        assert bicubic_gpu.torch.resize(torch.zeros(shape), scale=2, device=device).shape[-2:] == (
            8,
            12,
        )


@ROUTES
@pytest.mark.parametrize("call", ["resize", "preprocess"])
def test_writing_out_is_an_in_place_change(torch, device, call):
    out, weights = torch.ones(3, 16, 16), torch.ones(3, 16, 16, requires_grad=True)
    total, call = (weights * out).sum(), getattr(bicubic_gpu.torch, call)
    assert call(torch.zeros(3, 8, 8), scale=2, out=out, device=device) is out and not out.any()
    with pytest.raises(RuntimeError, match="inplace"):
        total.backward()


@pytest.mark.ci_only
@pytest.mark.parametrize("backend", ["eager", "inductor"])
def test_torch_compile_gives_the_same_pixels_and_leaves_later_calls_right(torch, backend):
    program = f"""
        import torch, bicubic_gpu, bicubic_gpu.torch
        batch, cpu = torch.rand(1, 3, 97, 131), bicubic_gpu.BicubicGPU("cpu")
        calls = [
            lambda x: bicubic_gpu.torch.resize(x + 1, (40, 30), like="torch", device=None) - 1,
            lambda x: bicubic_gpu.torch.preprocess(x + 1, (41, 30), like="torch", mean=1),
            lambda x: bicubic_gpu.torch.resize(x + 1, (42, 30), like="torch", device="torch") - 1,
            lambda x: torch.tensor(cpu.resize(x.numpy(), (43, 30), like="torch", layout="NCHW")),
        ]
        for width, call in enumerate(calls, 40):
            right = torch.nn.functional.interpolate(batch, (30, width), mode="bicubic")
            for one in torch.compile(call, backend={backend!r}), call:
                print((one(batch) - right).abs().max().item())
        torch.compile(calls[2], backend={backend!r})(batch.requires_grad_()).sum().backward()
        print(abs(batch.grad.sum().item() / (3 * 42 * 30) - 1))
    """
    assert max(map(float, python(program).split())) < 1e-5

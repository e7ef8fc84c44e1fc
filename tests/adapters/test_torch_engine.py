"""Resizes in torch's own operations. The tests take CUDA or MPS too, where there is one."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from support import BOUNDARIES, KERNELS, assert_accurate, need_module, noise, sizes

import bicubic_gpu
from bicubic_gpu import reference


@pytest.fixture(scope="module", params=["cpu", "cuda", "mps"])
def place(torch, request):
    if not getattr(torch, request.param).is_available():
        pytest.skip(f"there is no {request.param} device")
    return request.param


def resize(tensor, *arguments, **options):
    return bicubic_gpu.torch.resize(tensor, *arguments, device="torch", **options)


def watching(torch, look):
    """A mode that shows each operation to `look`, which may change its arguments."""

    class Mode(need_module("torch.utils._python_dispatch").TorchDispatchMode):
        def __torch_dispatch__(self, operation, types, arguments=(), keywords=None):
            return operation(*(look(operation, arguments) or arguments), **(keywords or {}))

    return Mode()


@pytest.mark.parametrize("dtype", ["u1", "i2", "f2", "f4"])
@given(
    before=sizes,
    after=sizes,
    kernel=st.sampled_from([*KERNELS, "spline"]),
    boundary=st.sampled_from(BOUNDARIES[:-1]),
    layout=st.sampled_from(["NCHW", "NHWC", "WNCH"]),
)
def test_it_has_the_accuracy_of_the_other_engines(
    torch, place, dtype, before, after, kernel, boundary, layout
):
    image = noise([{"N": 2, "C": 3, "W": before[0], "H": before[1]}[k] for k in layout], dtype)
    options = {"kernel": kernel, "boundary": boundary, "layout": layout}
    options["fill"] = (1, 0, 1) if boundary == "constant" else None
    found = resize(torch.from_numpy(image).to(place), after, **options)
    assert found.device.type == place
    assert_accurate(
        found.cpu().numpy(), reference.resize(image.astype("f8"), after, **options), image
    )


def test_long_sums_long_axes_and_large_batches_go_in_parts(torch, place, monkeypatch):
    monkeypatch.setattr("bicubic_gpu._adapters.tensors.engine._PART_SAMPLES", 10**5)
    for shape, size in ((5, 3, 20_000), (2, 2)), ((1, 2, 9), (40_000, 3)):
        image = 0.9 + noise(shape, "f4") / 100
        exact = reference.resize(image.astype("f8"), size, layout="CHW")
        assert_accurate(resize(torch.from_numpy(image).to(place), size).cpu().numpy(), exact, image)


@given(before=sizes | st.just((9000, 3)), after=sizes)
def test_pillows_bytes_come_whatever_the_precision_of_matrix_products(torch, place, before, after):
    def as_bfloat16(operation, arguments):
        if operation.__name__.startswith(("mm", "bmm", "addmm", "baddbmm", "convolution")):
            return [
                one.bfloat16().to(one.dtype) if torch.is_tensor(one) else one for one in arguments
            ]
        return arguments

    image = 255 * (noise((*before[::-1], 3)) < 0.8).astype("u1")
    with watching(torch, as_bfloat16), torch.autocast(place, torch.bfloat16):
        found = resize(torch.from_numpy(image).to(place), after, like="pillow", layout="HWC")
        assert torch.is_autocast_enabled(place)
    assert (found.cpu().numpy() == Image.fromarray(image).resize(after, Image.BICUBIC)).all()


@pytest.mark.parametrize("like", ["torchvision", "transformers", "pillow"])
def test_crops_and_fills_in_fixed_point_are_the_references(torch, place, like):
    image = noise((3, 90, 131), "u1")
    for more in {"crop": (31, 30)}, {"boundary": "constant", "fill": (9, 200, 255)}:
        options = {"shortest": 37, "like": like, "layout": "CHW", **more}
        found = resize(torch.from_numpy(image).to(place), **options)
        assert (found.cpu().numpy() == reference.resize(image, **options)).all()


def test_labels_keep_all_their_bits_and_a_nan_stays_local(torch, place):
    labels = torch.arange(12).view(3, 4) + 2**62
    found = resize(labels.to(place), scale=2, kernel="nearest").cpu()
    assert found.equal(labels.repeat_interleave(2, 0).repeat_interleave(2, 1))
    image = noise((2, 40, 50), "f4")
    image[0, 20, 20] = np.nan
    exact = reference.resize(image.astype("f8"), (31, 77), layout="CHW")
    assert_accurate(resize(torch.from_numpy(image).to(place), (31, 77)).cpu().numpy(), exact, image)


@pytest.mark.parametrize(
    "options",
    [
        {"like": "matlab"},
        {"kernel": "spline", "boundary": "wrap"},
        {"boundary": "constant", "fill": 2},
        {"kernel": "nearest"},
    ],
    ids=str,
)
def test_gradients_of_any_order_are_those_of_the_linear_map(torch, options):
    tensor = torch.from_numpy(noise((2, 5, 9))).requires_grad_()

    def call(one):
        return bicubic_gpu.torch.resize(one, (4, 7), **options).mul_(2) ** 2

    assert torch.autograd.gradcheck(call, tensor, check_forward_ad=True)
    assert torch.autograd.gradgradcheck(call, tensor)
    assert torch.func.vmap(call)(tensor.detach()).allclose(call(tensor))


def test_fake_meta_and_inference_tensors_keep_their_place_and_harm_no_later_call(torch):
    fake = need_module("torch._subclasses.fake_tensor").FakeTensorMode
    options = {"size": (23, 17), "like": "pillow", "mean": 0.5, "std": 0.25, "device": "torch"}
    modes = [
        (fake, "cuda"),
        (fake, "cpu"),
        (contextlib.nullcontext, "meta"),
        (torch.inference_mode, "cpu"),
    ]
    for mode, device in modes * 2:
        with mode():
            found = bicubic_gpu.torch.preprocess(torch.ones(2, 3, 51, 47, device=device), **options)
            assert found.device.type == device and found.shape == (2, 3, 17, 23)
        real = torch.ones(2, 3, 51, 47, requires_grad=True)
        (later := bicubic_gpu.torch.preprocess(real, **options)).sum().backward()
        assert (later - 2).abs().max() < 1e-5 and abs(real.grad.sum() / later.numel() - 4) < 1e-4


@pytest.mark.parametrize("shape", [(8, 3, 1080, 1920), (3, 40, 50)])
@pytest.mark.parametrize("dtype", ["uint8", "float32"])
def test_a_warm_call_is_a_few_operations_that_cuda_and_mps_both_have(torch, shape, dtype):
    tensor, seen = torch.empty(shape, dtype=getattr(torch, dtype), device="meta"), []

    def note(operation, arguments):
        assert not any(torch.is_tensor(one) and one.dtype == torch.float64 for one in arguments)
        seen.extend([] if operation.is_view else [operation.overloadpacket.__name__])

    for mode in contextlib.nullcontext(), watching(torch, note):
        with mode:
            bicubic_gpu.torch.preprocess(tensor, (224, 224), like="pillow", mean=0.5)
    elementwise = "add add_ sub mul mul_ div floor_ clamp_"
    moving = "empty arange repeat clone _to_copy _unsafe_view"
    summing = "_embedding_bag _embedding_bag_forward_only"
    assert 0 < len(seen) <= 60 and set(seen) <= set(f"{elementwise} {moving} {summing}".split())


@pytest.mark.parametrize(
    "option",
    [{"alpha": True}, {"linear_light": True}, {"nodata": 0}, {"overshoot": "clip"}],
    ids=str,
)
def test_an_option_that_it_lacks_is_refused_with_the_cure(torch, option):
    with pytest.raises(ValueError, match=rf"{next(iter(option))}.*detach\(\)\.cpu\(\)"):
        resize(torch.zeros(4, 5, 5), scale=2, **option)

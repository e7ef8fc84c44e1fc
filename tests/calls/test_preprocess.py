"""`preprocess`, on every engine and for torch."""

import numpy as np
import pytest
from PIL import Image
from support import difference, need_module, noise

import bicubic_gpu

IMAGENET = {"mean": (0.485, 0.456, 0.406), "std": (0.229, 0.224, 0.225)}
EVALUATION = {"shortest": 64, "crop": (56, 56), "like": "torchvision", **IMAGENET}
PHOTOS = [noise((*sides, 3), "u1") for sides in [(90, 131), (140, 71), (40, 45)]]


@pytest.mark.parametrize(("dtype", "white"), [("u1", 255), ("u2", 65535), ("f4", 1)])
def test_each_value_is_the_resized_one_normalised(engine, dtype, white):
    batch = noise((2, 30, 41, 3), dtype)
    exact = (engine.resize(batch, (23, 17)).astype("f8") / white - IMAGENET["mean"]) / IMAGENET[
        "std"
    ]
    exact = exact.transpose(0, 3, 1, 2)
    for images, wanted in (batch, exact), (list(batch), exact), (batch[1], exact[1]):
        found = engine.preprocess(images, (23, 17), **IMAGENET)
        assert found.dtype == "f4" and found.flags.c_contiguous and difference(found, wanted) < 1e-6
    assert engine.preprocess(batch[0, ..., 0], (23, 17)).shape == (1, 17, 23)
    assert engine.preprocess(batch[:0], (23, 17)).shape == (0, 3, 17, 23)


def test_out_may_have_any_strides_and_half_precision(engine):
    out = np.empty((3, 56, 56, 3), "f2").transpose(0, 3, 1, 2)
    assert engine.preprocess(PHOTOS, dtype="f2", out=out, **EVALUATION) is out
    assert difference(out, engine.preprocess(PHOTOS, **EVALUATION)) <= 2**-10


def test_a_held_image_is_taken(resampler):
    found = resampler.preprocess([resampler.upload(PHOTOS[0]), PHOTOS[0]], **EVALUATION)
    assert (found[0] == found[1]).all()


@pytest.mark.parametrize(
    ("images", "options", "cause"),
    [
        (PHOTOS, {"shortest": 32}, r"images\[1\] comes to .*\(3, 63, 32\)"),
        ([PHOTOS[0], PHOTOS[0][..., 0]], {"size": (8, 8)}, r"images\[1\] comes to"),
        ([PHOTOS[0], PHOTOS[0].astype("i2")], {"size": (8, 8)}, r"images\[1\]: .*white"),
        (PHOTOS, {"size": (8, 8), "mean": (1, 2)}, "each of 3 channels"),
        (PHOTOS, {"size": (8, 8), "std": 0}, "std must not be 0"),
        (PHOTOS, {"size": (8, 8), "dtype": "u1"}, "dtype must be"),
        (np.ma.masked_less(PHOTOS[0], 9), {"size": (8, 8)}, "mask"),
        ([], {"size": (8, 8)}, "empty list"),
    ],
)
def test_bad_input_is_named(engine, images, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        engine.preprocess(images, **options)


@pytest.mark.parametrize("device", ["cpu", None, "torch"])
def test_it_gives_what_torchvisions_transforms_give(gpu, cpu, device):
    torch, v2 = map(need_module, ("torch", "torchvision.transforms.v2"))
    steps = v2.Resize(64, 3), v2.CenterCrop(56), v2.ToImage(), v2.ToDtype(torch.float32, scale=True)
    transform = v2.Compose([*steps, v2.Normalize(**IMAGENET)])
    images = [
        *map(Image.fromarray, PHOTOS),
        *(torch.from_numpy(one).permute(2, 0, 1) for one in PHOTOS),
    ]
    theirs = torch.stack([transform(one) for one in images])
    assert (
        difference(bicubic_gpu.torch.preprocess(images, device=device, **EVALUATION), theirs) < 1e-6
    )
    halves = bicubic_gpu.torch.preprocess(images, device=device, dtype=torch.bfloat16, **EVALUATION)
    assert halves.dtype == torch.bfloat16 and difference(halves.float(), theirs) <= 2**-7

"""Each engine beside the fastest peer for the work. Every library uses all the cores it can."""

import functools

import cv2
import numpy as np
from common import HD, UHD, Bench, heading, photo, row, speed_up
from PIL import Image

from bicubic_gpu import BicubicGPU

bench = Bench(__doc__, rounds=25, peers=("PIL", "cv2", "torch", "cykooz_resizer"))
engines = {"shaders": bench.gpu, "vector": BicubicGPU("cpu")}
BICUBIC = Image.Resampling.BICUBIC
print(engines["vector"].device_name)


def compare(name, peer, ours, theirs, by_pillow=None):
    contestants = {key: functools.partial(ours, on) for key, on in engines.items()}
    ms = bench.race({**contestants, peer: theirs} | ({"Pillow": by_pillow} if by_pillow else {}))
    over_pillow = by_pillow and speed_up(ms["shaders"], ms["Pillow"])
    row(
        name,
        ms["shaders"],
        ms["vector"],
        ms[peer],
        peer,
        *(speed_up(ms[key], ms[peer]) for key in engines),
        over_pillow,
    )


def in_pillow(image, size):
    return functools.partial(Image.fromarray(image).resize, size, BICUBIC)


def enlarging():
    for name, image, size in [
        ("RGB8 1080p to 4K", photo(bench.sized(HD)), bench.sized(UHD)),
        ("RGB8 1080p to 3333x1999", photo(bench.sized(HD)), bench.sized((3333, 1999))),
        ("Grey float32 1080p to 4K", photo(bench.sized(HD), 1, "float32"), bench.sized(UHD)),
    ]:
        compare(
            name,
            "OpenCV",
            lambda on: on.resize(image, size),
            lambda: cv2.resize(image, size, interpolation=cv2.INTER_CUBIC),
            in_pillow(image, size),
        )


def beside_fast_image_resize(fast):
    hd, uhd, small = map(bench.sized, (HD, UHD, (960, 540)))
    kernel = fast.ResizeAlg.convolution(fast.FilterType.catmull_rom)
    settings = fast.ResizeOptions(resize_alg=kernel, thread_pool=fast.ResizerThreadPool())
    for name, image, size, options in [
        ("RGB8 4K to 960x540", photo(uhd), small, {}),
        ('the same, `like="pillow"`', photo(uhd), small, {"like": "pillow"}),
        (
            'RGB8 4K to 1111x625, `like="pillow"`',
            photo(uhd),
            bench.sized((1111, 625)),
            {"like": "pillow"},
        ),
        ("RGBA8 1080p to 4K, with alpha", photo(hd, 4), uhd, {"alpha": True}),
        ("RGBA8 4K to 960x540, with alpha", photo(uhd, 4), small, {"alpha": True}),
    ]:
        kind = fast.PixelType.U8x4 if "alpha" in options else fast.PixelType.U8x3
        source, resizer = fast.ImageData(*image.shape[1::-1], kind, image.tobytes()), fast.Resizer()
        compare(
            name,
            "fast_image_resize",
            lambda on: on.resize(image, size, **options),
            lambda: resizer.resize(source, fast.ImageData(*size, kind), settings),
            in_pillow(image, size),
        )


def rotating():
    size = bench.sized(HD)
    image, turn = photo(size), cv2.getRotationMatrix2D(np.divide(size, 2), 30, 1)
    compare(
        "Rotating RGB8 1080p",
        "OpenCV",
        lambda on: on.rotate(image, 30),
        lambda: cv2.warpAffine(image, turn, size, flags=cv2.INTER_CUBIC),
    )


def batches(torch):
    batch = np.random.default_rng(0).integers(0, 256, (4 if bench.small else 1024, 32, 32, 3), "u1")
    tensor = torch.from_numpy(batch).permute(0, 3, 1, 2)
    compare(
        "1,024 images of 32x32 doubled",
        "torch",
        lambda on: on.resize(batch, scale=2),
        lambda: torch.nn.functional.interpolate(tensor, scale_factor=2, mode="bicubic"),
    )


heading(
    "ms", *engines, "peer", "", "shaders over it", "vector engine over it", "shaders over Pillow"
)
enlarging()
if fast := bench.peers.get("cykooz_resizer"):
    beside_fast_image_resize(fast)
rotating()
if torch := bench.peers.get("torch"):
    batches(torch)

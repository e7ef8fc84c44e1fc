"""Each engine beside the fastest peer for the work. Every library uses all the cores it can."""

import functools
import itertools

import cv2
import numpy as np
from common import HD, UHD, Bench, heading, mixed_photos, photo, row, speed_up
from PIL import Image

from bicubic_gpu import BicubicGPU

bench = Bench(__doc__, rounds=25, peers=("PIL", "cv2", "torch", "cykooz_resizer"))
engines = {"shaders": bench.gpu, "vector": BicubicGPU("cpu")}
BICUBIC, NO_TABLES = Image.Resampling.BICUBIC, "the same, with no table made yet"
print(engines["vector"].device_name)


def compare(name, peer, ours, theirs, calls=1):
    contestants = {key: lambda on=on: ours(on) for key, on in engines.items()}
    ms = bench.race({**contestants, peer: theirs}, 1000 / calls)
    row(name, *ms.values(), peer, *(speed_up(ms[key], ms[peer]) for key in engines))


def enlarging():
    for name, image, size in [
        ("RGB8 1080p to 4K", photo(bench.sized(HD)), bench.sized(UHD)),
        ("RGB8 1080p to 3333x1999", photo(bench.sized(HD)), bench.sized((3333, 1999))),
        ("Grey float32 1080p to 4K", photo(bench.sized(HD), 1, "float32"), bench.sized(UHD)),
    ]:
        compare(
            name,
            "OpenCV",
            lambda on, image=image, size=size: on.resize(image, size),
            lambda image=image, size=size: cv2.resize(image, size, interpolation=cv2.INTER_CUBIC),
        )


def shrinking(fast):
    image, size = photo(bench.sized(UHD)), bench.sized((960, 540))
    source = fast.ImageData(*image.shape[1::-1], fast.PixelType.U8x3, image.tobytes())
    kernel = fast.ResizeAlg.convolution(fast.FilterType.catmull_rom)
    options = fast.ResizeOptions(resize_alg=kernel, thread_pool=fast.ResizerThreadPool())
    resizer = fast.Resizer()
    compare(
        "RGB8 4K to 960x540, antialiased",
        "fast_image_resize",
        lambda on: on.resize(image, size),
        lambda: resizer.resize(source, fast.ImageData(*size, fast.PixelType.U8x3), options),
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


def photos():
    images, forget_tables = mixed_photos(4 if bench.small else 60)
    pillows = list(map(Image.fromarray, images))
    name = 'Photos of mixed sizes to 224x224, `like="pillow"`'
    for label, begin in (name, list), (NO_TABLES, forget_tables):
        compare(
            label,
            "Pillow",
            lambda on, begin=begin: [
                begin(),
                *(on.resize(one, (224, 224), like="pillow") for one in images),
            ],
            lambda: [one.resize((224, 224), BICUBIC) for one in pillows],
            len(images),
        )


def preprocessing():
    images, forget_tables = mixed_photos(4 if bench.small else 60)
    pillows = list(map(Image.fromarray, images))

    def by_pillow(image):
        width, height = (int(256 * side / min(image.size)) for side in image.size)
        left, top = (width - 224) // 2, (height - 224) // 2
        return image.resize((width, height), BICUBIC).crop((left, top, left + 224, top + 224))

    options = {"shortest": 256, "crop": (224, 224), "like": "pillow"}
    for label, begin in (
        ("Shortest side 256, then the middle 224", list),
        (NO_TABLES, forget_tables),
    ):
        compare(
            label,
            "Pillow",
            lambda on, begin=begin: [begin(), *(on.resize(one, **options) for one in images)],
            lambda: list(map(by_pillow, pillows)),
            len(images),
        )


def layouts():
    last = photo(bench.sized(HD))
    first = np.ascontiguousarray(last.transpose(2, 0, 1))
    heading("RGB8 1080p, ms", "channels first", "channels last", "speed of first")
    for (key, on), scale in itertools.product(engines.items(), (2, 0.25)):
        ms = bench.race(
            {
                "first": functools.partial(on.resize, first, scale=scale, layout="CHW"),
                "last": functools.partial(on.resize, last, scale=scale),
            }
        )
        row(f"{key}, by {scale}", *ms.values(), speed_up(*ms.values()))


def batches(torch):
    batch = np.random.default_rng(0).integers(0, 256, (4 if bench.small else 1024, 32, 32, 3), "u1")
    tensor = torch.from_numpy(batch).permute(0, 3, 1, 2)
    compare(
        "1,024 images of 32x32 doubled",
        "torch",
        lambda on: on.resize(batch, scale=2),
        lambda: torch.nn.functional.interpolate(tensor, scale_factor=2, mode="bicubic"),
    )


heading("ms", *engines, "peer", "", "shaders over it", "vector engine over it")
enlarging()
if fast := bench.peers.get("cykooz_resizer"):
    shrinking(fast)
rotating()
photos()
preprocessing()
if torch := bench.peers.get("torch"):
    batches(torch)
layouts()

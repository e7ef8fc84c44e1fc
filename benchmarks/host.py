"""The host's share: batches, many channels, small images, new tables, and copies.

On a device that executes nothing, such as `.ci/with-driver amd`, set BICUBIC_GPU_SELF_CHECK=0. The
last row is then the host's share of a call alone, as it would be beside a real GPU.
"""

import numpy as np
from common import HD, UHD, Bench, heading, mixed_photos, photo, row, speed_up
from PIL import Image

bench = Bench(__doc__, rounds=15, peers=("PIL",))
gpu, random = bench.gpu, np.random.default_rng(0)


def compare(name, peer, ours, theirs, calls=1):
    ms = bench.race({"ours": ours, "theirs": theirs}, 1000 / calls)
    row(name, ms["ours"], ms["theirs"], f"{speed_up(ms['ours'], ms['theirs'])} {peer}")


def doubling(image):
    return lambda: gpu.resize(image, scale=2)


def batches():
    across = 2 if bench.small else 32
    batch = random.integers(0, 256, (across**2, 32, 32, 3), "u1")
    one = batch.reshape(32 * across, -1, 3)
    compare("1,024 images of 32x32 doubled", "one as large", doubling(batch), doubling(one))
    deep = random.random((4 * across, 4 * across, 256), "f4")
    wide = deep.reshape(32 * across, -1, 4)
    compare("256 float channels doubled", "4 channels as large", doubling(deep), doubling(wide))


def small_calls(count=200):
    image = photo((32, 32))
    pillow = Image.fromarray(image)
    compare(
        "One 32x32 image doubled",
        "Pillow",
        lambda: [gpu.resize(image, (64, 64)) for _ in range(count)],
        lambda: [pillow.resize((64, 64), Image.Resampling.BICUBIC) for _ in range(count)],
        count,
    )


def new_tables():
    images, forget_tables = mixed_photos(4 if bench.small else 200)
    pillows = list(map(Image.fromarray, images))
    name = 'Photos of mixed sizes to 224x224, `like="pillow"`'
    for label, begin in (name, list), ("the same, with no table made yet", forget_tables):
        compare(
            label,
            "Pillow",
            lambda begin=begin: [
                begin(),
                *(gpu.resize(one, (224, 224), like="pillow") for one in images),
            ],
            lambda: [one.resize((224, 224), Image.Resampling.BICUBIC) for one in pillows],
            len(images),
        )


def copies():
    image, size = photo(bench.sized(HD)), bench.sized(UHD)
    large, staged = gpu.resize(image, size), np.empty_like(image)
    compare(
        "RGB8 1080p to 4K",
        "one copy of input and output",
        lambda: gpu.resize(image, size),
        lambda: (np.copyto(staged, image), large.copy()),
    )


heading("ms", "ours", "the other", "speed-up")
batches()
small_calls()
new_tables()
copies()

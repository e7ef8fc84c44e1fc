"""The host's share: batches, many channels, small images, and copies.

On a device that executes nothing, such as `.ci/with-driver amd`, set BICUBIC_GPU_SELF_CHECK=0. The
last row is then the host's share of a call alone, as it would be beside a real GPU.
"""

import numpy as np
from common import HD, UHD, Bench, heading, photo, row, speed_up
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
copies()

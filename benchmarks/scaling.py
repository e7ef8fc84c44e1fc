"""Doubling RGB8 at growing sizes, and last a gigapixel from one memmap into another."""

import tempfile
import time
from pathlib import Path

import numpy as np
from common import HD, Bench, heading, photo, row

bench = Bench(__doc__, rounds=15)
gpu, tile = bench.gpu, photo(bench.sized(HD))
images = {"4K": tile, "ten times that": np.tile(tile, (2, 5, 1))}
ms = bench.race({name: lambda i=image: gpu.resize(i, scale=2) for name, image in images.items()})
ms = {name: timing.median for name, timing in ms.items()}
pixels = {name: 4 * image.size // 3 for name, image in images.items()}

with tempfile.TemporaryDirectory() as folder:
    np.save(Path(folder, "in.npy"), np.tile(tile, (15, 9, 1)))
    source = np.load(Path(folder, "in.npy"), mmap_mode="r")
    shape = 2 * source.shape[0], 2 * source.shape[1], 3
    out = np.lib.format.open_memmap(Path(folder, "out.npy"), "w+", "u1", shape)
    start = time.perf_counter()
    gpu.resize(source, scale=2, out=out)
    ms["memmaps, once"], pixels["memmaps, once"] = (
        1000 * (time.perf_counter() - start),
        out.size // 3,
    )
    del source, out

heading("Output", "megapixels", "ms", "ns a pixel", "against 4K")
for name in ms:
    ratio = ms[name] / pixels[name] / (ms["4K"] / pixels["4K"])
    row(name, pixels[name] / 1e6, ms[name], 1e6 * ms[name] / pixels[name], f"{ratio:.2f}")

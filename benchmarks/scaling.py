"""Doubling RGB8 at growing sizes, and last a gigapixel from one memmap into another."""

import tempfile
import time
from pathlib import Path

import numpy as np
from common import HD, Bench, heading, photo, row

bench = Bench(__doc__, rounds=15)
gpu, tile = bench.gpu, photo(bench.sized(HD))


def report(name, pixels, ms):
    each = ms / pixels
    row(name, pixels / 1e6, ms, 1e6 * each, f"{each / usual:.2f}")


def once_into_a_new_file(name, shape, write):
    out = np.lib.format.open_memmap(Path(folder, "out.npy"), "w+", "u1", shape)
    start = time.perf_counter()
    write(out)
    report(name, out.size / 3, 1000 * (time.perf_counter() - start))


images = {"4K": tile, "ten times that": np.tile(tile, (2, 5, 1))}
timings = bench.race({name: lambda i=i: gpu.resize(i, scale=2) for name, i in images.items()})
usual = timings["4K"].median / (4 * tile.size / 3)
heading("Output", "megapixels", "ms", "ns a pixel", "against 4K")
for name, image in images.items():
    report(name, 4 * image.size / 3, timings[name].median)

with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
    np.save(Path(folder, "in.npy"), np.tile(tile, (15, 9, 1)))
    source = np.load(Path(folder, "in.npy"), mmap_mode="r")
    shape = 2 * source.shape[0], 2 * source.shape[1], 3
    once_into_a_new_file("memmaps, once", shape, lambda out: gpu.resize(source, scale=2, out=out))
    once_into_a_new_file("NumPy only filling that file", shape, lambda out: out.fill(1))

"""Doubling a folder of 1080p photos: whole programs, start-up included."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from common import HD, Bench, heading, photo, row, speed_up
from PIL import Image

# Every JPEG is written at quality 90; every PNG at its library's default.
LOOP = """
import os, sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
{imports}
source, target = map(Path, sys.argv[1:])
target.mkdir()
def double(path):
    output, jpeg = str(target / path.name), path.suffix == ".jpg"
    {work}
list({map}(double, source.iterdir()))
"""
PILLOW = {
    "imports": "from PIL import Image",
    "work": "image = Image.open(path); "
    "image.resize((2 * image.width, 2 * image.height), Image.BICUBIC).save(output, quality=90)",
}
OPENCV = {
    "imports": "import cv2",
    "work": "cv2.imwrite(output, cv2.resize(cv2.imread(str(path)), None, fx=2, fy=2, "
    "interpolation=cv2.INTER_CUBIC), [cv2.IMWRITE_JPEG_QUALITY, 90] * jpeg)",
}
VIPS = {
    "imports": "import pyvips",
    "work": "pyvips.Image.new_from_file(str(path), access='sequential').resize(2, kernel='cubic')"
    ".write_to_file(output + '[Q=90,subsample_mode=on]' * jpeg)",
}
bench = Bench(__doc__, rounds=3, peers=("PIL", "cv2", "pyvips"))
PEERS = {
    "Pillow loop": LOOP.format(**PILLOW, map="map"),
    "Pillow threads": LOOP.format(**PILLOW, map="ThreadPoolExecutor().map"),
}
for name, module, library in ("OpenCV loop", "cv2", OPENCV), ("libvips loop", "pyvips", VIPS):
    if module in bench.peers:
        PEERS[name] = LOOP.format(**library, map="map")
if "cv2" in bench.peers:
    PEERS["OpenCV threads"] = LOOP.format(
        **OPENCV, map="ThreadPoolExecutor(os.cpu_count() + 1).map"
    )
OURS = {"shaders": "gpu", "vector": "cpu"}


def measure(folder, extension, count):
    source, count = folder / extension, 2 if bench.small else count
    source.mkdir()
    for seed in range(count):
        image = Image.fromarray(photo(bench.sized(HD), seed=seed))
        image.save(source / f"{seed}.{extension}", quality=90, compress_level=3)

    def running(name):
        ours = ["-m", "bicubic_gpu", "resize", source, "--scale", "2", "--quiet", "-o"]
        words = (
            [*ours[:-1], "--device", OURS[name], "-o"]
            if name in OURS
            else ["-c", PEERS[name], source]
        )

        def run():
            shutil.rmtree(folder / name, ignore_errors=True)
            subprocess.run([sys.executable, *words, folder / name], check=True)

        return run

    seconds = bench.race({name: running(name) for name in (*OURS, *PEERS)}, units_a_second=1)
    ratios = [speed_up(seconds["shaders"], seconds["Pillow loop"])]
    ratios.append(
        speed_up(seconds["vector"], seconds.get("OpenCV threads", seconds["Pillow threads"]))
    )
    row(f"{count} {extension}, seconds", *seconds.values(), *ratios)
    sizes = [sum(path.stat().st_size for path in (folder / name).iterdir()) for name in seconds]
    row(
        "MB a file",
        *(size / count / 1e6 for size in sizes),
        f"{sizes[0] / sizes[2]:.2f} of its size",
        None,
    )


heading("", *OURS, *PEERS, "shaders over the Pillow loop", "vector engine over the threads")
with tempfile.TemporaryDirectory() as temporary:
    measure(Path(temporary), "jpg", 40)
    measure(Path(temporary), "png", 3)

"""Print the bicubic baseline of super-resolution papers, for a folder of *_HR.png and *_LR.png."""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np
from PIL import Image

from bicubic_gpu import BicubicGPU


def luma(rgb):
    return np.round(16 + rgb @ [65.481, 128.553, 24.966] / 255)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
folder, gpu, scores = parser.parse_args().folder, BicubicGPU(), defaultdict(list)

for path in sorted(folder.glob("*_HR.png")):
    partner = path.with_name(path.name.removesuffix("HR.png") + "LR.png")
    if not partner.exists():
        parser.error(f"{path} has no partner {partner.name}")
    high, low = (np.asarray(Image.open(one).convert("RGB")) for one in (path, partner))
    scale = round(len(high) / len(low))
    enlarged = gpu.resize(low, high.shape[1::-1], like="matlab", boundary="edge")
    error = (luma(enlarged) - luma(high))[scale:-scale, scale:-scale]
    scores[scale].append(10 * np.log10(255**2 / np.mean(error**2)))

if not scores:
    parser.error(f"{folder} has no *_HR.png")
for scale, found in sorted(scores.items()):
    print(f"x{scale}: {np.mean(found):.3f} dB over {len(found)} images")

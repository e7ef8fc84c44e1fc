"""A PyTorch DataLoader whose forked workers resize and crop pictures with their masks."""

import multiprocessing

import numpy as np
import torch
from figures import save_side_by_side
from PIL import Image, ImageDraw

import bicubic_gpu.torch

PREPROCESSING = {"shortest": 144, "crop": (128, 128), "like": "torchvision"}
COLORS = np.array([[235, 230, 215], [200, 60, 50], [40, 110, 190]], np.uint8)


class Shapes(torch.utils.data.Dataset):
    """Drawings of mixed sizes, each with a mask of three classes."""

    def __len__(self):
        return 4

    def __getitem__(self, index):
        random = np.random.default_rng(index)
        width, height = random.integers(300, 500, 2).tolist()
        classes = Image.new("L", (width, height))
        draw = ImageDraw.Draw(classes)
        draw.circle((0.4 * width, 0.4 * height), 90, fill=1)
        draw.regular_polygon((0.6 * width, 0.6 * height, 90), 3, 30 * index, fill=2)
        mask = np.array(classes, np.int64)
        picture = COLORS[mask] * random.uniform(0.5, 1, (height, width, 1))
        picture = torch.from_numpy(picture.astype(np.uint8)).permute(2, 0, 1)
        return (
            bicubic_gpu.torch.resize(picture, **PREPROCESSING),
            # "nearest-exact" picks pixel centres, so the mask stays in line with its picture.
            bicubic_gpu.torch.resize(
                torch.from_numpy(mask), kernel="nearest-exact", **PREPROCESSING
            ),
        )


if __name__ == "__main__":
    way = "fork" if "fork" in multiprocessing.get_all_start_methods() else None
    loader = torch.utils.data.DataLoader(Shapes(), 2, num_workers=2, multiprocessing_context=way)
    shown = {}
    for number, (pictures, masks) in enumerate(loader):
        print(f"batch {number}: {pictures.shape} {pictures.dtype}, {masks.shape} {masks.dtype}")
        shown[f"picture {number}"] = pictures[0].permute(1, 2, 0).numpy()
        shown[f"mask {number}"] = COLORS[masks[0].numpy()]
    save_side_by_side("loader.png", shown)

"""Warps of 1080p RGB8, splines and surfaces, beside Pillow, OpenCV and SciPy."""

import cv2
import numpy as np
from common import HD, Bench, heading, photo, row, speed_up
from PIL import Image
from scipy import interpolate, ndimage

from bicubic_gpu import perspective_matrix

PEERS = "Pillow", "OpenCV", "SciPy"
bench = Bench(__doc__, rounds=9, peers=("PIL", "cv2", "scipy"))
gpu, size = bench.gpu, bench.sized(HD)


def compare(name, ours, **peers):
    """The speed-up is over the first peer."""
    ms, first = bench.race({"ours": ours, **peers}), next(iter(peers))
    row(name, ms["ours"], *map(ms.get, PEERS), f"{speed_up(ms['ours'], ms[first])} {first}")


def warps():
    image, cubic = photo(size), Image.Resampling.BICUBIC
    pillow, turn = Image.fromarray(image), cv2.getRotationMatrix2D(np.divide(size, 2), 30, 1)
    compare(
        "Rotate by 30 degrees",
        lambda: gpu.rotate(image, 30),
        Pillow=lambda: pillow.rotate(30, cubic),
        OpenCV=lambda: cv2.warpAffine(image, turn, size, flags=cv2.INTER_CUBIC),
        SciPy=lambda: ndimage.rotate(image, 30, reshape=False),
    )
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    tilt = perspective_matrix(square * size, np.array([[0.2, 0], [0.8, 0], [1, 1], [0, 1]]) * size)
    back = np.linalg.inv(tilt)
    back = (back / back[2, 2]).ravel()[:8]
    for name, antialias in ("Perspective, `antialias=False`", False), ("Perspective", True):
        compare(
            name,
            lambda antialias=antialias: gpu.warp(image, tilt, antialias=antialias),
            Pillow=lambda: pillow.transform(size, Image.Transform.PERSPECTIVE, back, cubic),
            OpenCV=lambda: cv2.warpPerspective(image, tilt, size, flags=cv2.INTER_CUBIC),
        )
    y, x = np.indices(size[::-1], "f4")
    x, y = x + 9 * np.sin(y / 40), y + 9 * np.sin(x / 40)
    compare(
        "Remap",
        lambda: gpu.remap(image, x, y),
        OpenCV=lambda: cv2.remap(image, x, y, cv2.INTER_CUBIC),
    )


def splines():
    field = photo(size, 1, "float32")
    compare(
        "Double 1080p float32, `spline`",
        lambda: gpu.resize(field, scale=2, kernel="spline"),
        SciPy=lambda: ndimage.zoom(field, 2, order=3),
    )
    random, (side, _) = np.random.default_rng(0), bench.sized((1000, 1000))
    x, y = np.cumsum(0.2 + random.random((2, side)), axis=1)
    values = photo((side, side), 1, "float64")
    xq, yq = (random.uniform(knots[0], knots[-1], side**2) for knots in (x, y))
    ours, theirs = (
        gpu.surface(values, x, y, "spline"),
        interpolate.RectBivariateSpline(y, x, values),
    )
    compare(
        "Build a spline surface, uneven 1000x1000",
        lambda: gpu.surface(values, x, y, "spline")(xq[0], yq[0]),
        SciPy=lambda: interpolate.RectBivariateSpline(y, x, values),
    )
    compare(
        "A million scattered points on it", lambda: ours(xq, yq), SciPy=lambda: theirs.ev(yq, xq)
    )


heading("ms", "ours", *PEERS, "speed-up")
warps()
splines()

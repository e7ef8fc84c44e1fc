"""Kernels as data: with s the fraction past sample 0, weights are [s^3 s^2 s 1] . M."""

import numpy as np

from .checks import Array

_LINEAR = np.array([[0, 0, 0, 0], [0, 0, 0, 0], [0, -1, 1, 0], [0, 1, 0, 0.0]])
_BSPLINE = np.array([[-1, 3, -3, 1], [3, -6, 3, 0], [-3, 0, 3, 0], [1, 4, 1, 0]]) / 6
_MATRICES = {
    "spline": _BSPLINE,  # applied to the spline's coefficients
    "lagrange": np.array([[-1, 3, -3, 1], [3, -6, 3, 0], [-2, -3, 6, -1], [0, 6, 0, 0]]) / 6,
    "mitchell": np.array([[-7, 21, -21, 7], [15, -36, 27, -6], [-9, 0, 9, 0], [1, 16, 1, 0]]) / 18,
    "bspline": _BSPLINE,
    "linear": _LINEAR,
    "nearest": _LINEAR,  # applied at positions rounded to a pixel
}
KERNELS = ("cubic", *_MATRICES)

# Under this, a weight is rounding noise about a root of the kernel. It must not carry a NaN.
NEGLIGIBLE_WEIGHT = 1e-14
# `antiring` looks at the taps under the central lobe. Short of 1, so that rounding cannot decide.
NEAR_DISTANCE = 0.9999


def kernel_matrix(kernel: str, a: float) -> Array:
    if kernel != "cubic":
        return np.asarray(_MATRICES[kernel])
    return np.array(
        [[a, a + 2, -a - 2, -a], [-2 * a, -a - 3, 2 * a + 3, a], [a, 0, -a, 0], [0, 1, 0, 0]]
    )


def interpolates(kernel: str) -> bool:
    """Whether the kernel returns a sample's own value at its centre."""
    return kernel == "spline" or bool(kernel_matrix(kernel, 0.0)[3, 1] == 1)


def weights_at(matrix: Array, distances: Array) -> Array:
    """The weights of samples at these distances. Every kernel is symmetric."""
    pieces = np.floor(distances)
    s = distances - pieces
    by_piece = np.zeros((4, 3))  # the central lobe, the outer one, and nothing from there on
    by_piece[:, :2] = matrix[:, 1::-1]
    cubic, square, linear, constant = by_piece.take(pieces.astype(np.intp), axis=1, mode="clip")
    weights: Array = ((cubic * s + square) * s + linear) * s + constant
    weights[np.abs(weights) <= NEGLIGIBLE_WEIGHT] = 0
    return weights

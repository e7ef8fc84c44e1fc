"""Traced conversions between stored samples and the numbers that are summed."""

import numpy as np

from ..._sampling.images import level_range
from .jit import VECTOR_BYTES
from .tracing import F32, I32, DType, Pointer, Value, clamp, constant, minimum, select

_HALF, _HALF_BITS = np.dtype("f2"), np.dtype("u2")


def lanes_of(real: DType) -> int:
    return VECTOR_BYTES // real.itemsize


def load(source: Pointer, lanes: int, real: DType) -> Value:
    return as_real(source.load(lanes), source.dtype, real)


def as_real(stored: Value, dtype: DType, real: DType) -> Value:
    return (_from_half(stored.to(I32)) if dtype == _HALF else stored).to(real)


def as_stored(value: Value, dtype: DType, fits_int32: bool = False) -> Value:
    """Rounded half up and saturated, if the type is an integer."""
    if dtype == _HALF:
        return _to_half(value.to(F32)).to(_HALF_BITS)
    if dtype.kind == "f" or value.dtype.kind == "i":
        return value.to(dtype)
    if dtype.itemsize > 2:
        return nearest_level(value, dtype).to(dtype)
    # Counted from the lowest level, a cut towards zero is a floor. Integers then pack and
    # saturate in one instruction.
    lowest, highest = level_range(dtype)
    shifted = value + (0.5 - lowest)
    shifted = shifted if fits_int32 else clamp(shifted, 0, highest - lowest)
    return clamp(shifted.to(I32) + lowest, lowest, highest).to(dtype)


def packing_of(dtype: DType, real: DType) -> int:
    """The samples in a 32-bit lane. Moving small ones so packed takes fewer shuffles."""
    return 4 // dtype.itemsize if real.itemsize == 4 and dtype.itemsize < 4 else 1


def unpacked(words: Value, dtype: DType, real: DType) -> list[Value]:
    """Each word's first sample, then each word's second, and so on."""
    bits = 8 * dtype.itemsize
    if dtype.kind == "i":
        parts = [(words << 32 - bits - low) >> 32 - bits for low in range(0, 32, bits)]
    else:
        parts = [(words >> low) & (2**bits - 1) for low in range(0, 32, bits)]
    return [as_real(part, dtype, real) for part in parts]


def packed_words(parts: list[Value], dtype: DType) -> Value:
    bits = 8 * dtype.itemsize
    levels = [as_stored(part, dtype).to(I32) & (2**bits - 1) for part in parts]
    words: Value = levels[0]
    for k in range(1, len(levels)):
        words = words | (levels[k] << bits * k)
    return words


def nearest_level(value: Value, dtype: DType) -> Value:
    return clamp((value + 0.5).call("floor"), *level_range(dtype))


# By hand: without the F16C instructions LLVM calls a routine that Numba does not provide.
def _from_half(bits: Value) -> Value:
    magnitude = (bits & 0x7FFF) << 13
    finite = (magnitude.bits_as(F32) * 2.0**112).bits_as(I32)
    unsigned = select(magnitude >= 0x7C00 << 13, magnitude | 0x7F800000, finite)
    return (unsigned | ((bits & 0x8000) << 16)).bits_as(F32)


def _to_half(value: Value) -> Value:
    bits = value.bits_as(I32)
    magnitude = bits & 0x7FFFFFFF
    normal = (magnitude + (0xFFF - 0x38000000) + ((magnitude >> 13) & 1)) >> 13  # ties to even
    subnormal = (abs(value) + 0.5).bits_as(I32) - 0x3F000000  # the addition rounds to 2**-24
    finite = select(magnitude < 0x38800000, subnormal, minimum(normal, 0x7C00))
    return select(magnitude > 0x7F800000, 0x7E00, finite) | ((bits >> 16) & 0x8000)


def extreme(real: DType, sign: int, lanes: int) -> Value:
    """Where a search for the least value (sign 1) or the greatest (-1) starts."""
    ends = (-np.inf, np.inf) if real.kind == "f" else (np.iinfo(real).min, np.iinfo(real).max)
    return constant(ends[sign > 0], real, lanes)

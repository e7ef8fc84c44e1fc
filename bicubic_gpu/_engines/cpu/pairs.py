"""Traced sums of bytes, two taps to a multiply-add of 16-bit numbers.

x86 unpacks and packs within each 16 bytes of a vector, so the sums are kept in that order.
"""

from .jit import IS_X86
from .tables import BITS, HEADER, INITIAL, LOW_BITS
from .tracing import (
    F32,
    I16,
    I32,
    U8,
    Pointer,
    Value,
    Variable,
    clamp,
    concatenated,
    constant,
    each,
    index,
    intrinsic,
)

_MULTIPLY_ADD = {16: "sse2.pmadd.wd", 32: "avx2.pmadd.wd", 64: "avx512.pmaddw.d.512"}
_PACK = {16: "sse2.{}.128", 32: "avx2.{}", 64: "avx512.{}.512"}


def _interleaved(a: Value, b: Value) -> list[Value]:
    n = a.lanes
    return [
        a.shuffled([k - k % 16 + half + k % 16 // 2 + k % 2 * n for k in range(n)], b)
        for half in (0, 8)
    ]


def _multiply_add(a: Value, b: Value) -> Value:
    """Each two neighbouring products of 16-bit lanes, summed."""
    if IS_X86:
        return intrinsic(f"llvm.x86.{_MULTIPLY_ADD[2 * a.lanes]}", I32, a.lanes // 2, a, b)
    products = a.to(I32) * b.to(I32)
    return products.shuffled(range(0, a.lanes, 2)) + products.shuffled(range(1, a.lanes, 2))


def pair_sums(
    row: Pointer, taps: Value | int, with_low: bool, lanes: int, first: Pointer, step: Value
) -> list[Value]:
    """Four vectors of sums, by a row of a paired table. Each tap is `step` bytes past the last."""
    pairs = (taps + 1) >> 1
    firsts = row[INITIAL].broadcast(lanes // 4), constant(0, I32, lanes // 4)
    parts = [[Variable(initial) for _ in range(4)] for initial in firsts[: 1 + with_low]]

    def add(pair: Value, to_second: Value) -> None:
        weights = [row[HEADER + pair + k * pairs].broadcast(lanes // 4) for k in range(len(parts))]
        zero, tap = constant(0, U8, lanes), first.past(2 * step * pair)
        halves = _interleaved(tap.load(lanes), tap.past(to_second).load(lanes))
        for k, samples in enumerate(one for half in halves for one in _interleaved(half, zero)):
            for totals, weight in zip(parts, weights, strict=True):
                products = _multiply_add(samples.bits_as(I16), weight.bits_as(I16))
                totals[k].value = totals[k].value + products

    add(index(pairs - 1), step * (1 - (taps & 1)))  # a last tap that is alone is read twice
    for pair in each(pairs - 1):
        add(pair, step)
    if not with_low:
        return [total.value for total in parts[0]]
    return [high.value + (low.value >> LOW_BITS) for high, low in zip(*parts, strict=True)]


def _in_order(sums: list[Value]) -> Value:
    n = sums[0].lanes
    return concatenated(sums).shuffled(
        [k % 16 // 4 * n + k // 16 * 4 + k % 4 for k in range(4 * n)]
    )


def as_floats(row: Pointer, sums: list[Value]) -> Value:
    return _in_order(sums).to(F32) * ((127 - row[BITS]) << 23).bits_as(F32)


def as_bytes(row: Pointer, sums: list[Value]) -> Value:
    levels, nbytes = [total >> row[BITS] for total in sums], 4 * sums[0].lanes
    if not IS_X86:
        return clamp(_in_order(levels), 0, 255).to(U8)
    name = f"llvm.x86.{_PACK[nbytes]}"
    words = [
        intrinsic(name.format("packssdw"), I16, nbytes // 2, *levels[k : k + 2]) for k in (0, 2)
    ]
    return intrinsic(name.format("packuswb"), U8, nbytes, *words)

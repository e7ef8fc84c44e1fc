"""Traced code that builds tap tables, since NumPy takes longer over one than a photo's resize.

The formula is that of `_sampling/taps.py`, for its commonest cases. A paired table has a row of
32-bit words for each output: the header below, the high parts of its weights, and their low parts.
Each part is 16 bits, so a word holds two neighbouring taps.

Taps go `LANES` at a time. A row's last vector may run into the next row, which is written later,
so each table needs room for one more.
"""

from collections.abc import Iterator

from ..._sampling.kernels import NEAR_DISTANCE, NEGLIGIBLE_WEIGHT
from .pass_arguments import PassArguments, PassSpec, Table, TableSource
from .sums import SUM
from .tracing import (
    F64,
    I16,
    I32,
    I64,
    U8,
    Pointer,
    Value,
    Variable,
    after_stores,
    clamp,
    constant,
    horizontal_sum,
    loop,
    maximum,
    minimum,
    reduced,
    select,
    unfused,
    when,
)

HAS_LOW, INITIAL, BITS, HEADER = range(4)  # BITS are the fractional ones of the high parts
LOW_BITS = 14  # how many more the low parts have
_MOST_BITS = 22  # so that a sum of bytes fits 32
_DROPPED_BITS = 9  # from fixed-point weights that do not fit 16
# Bytes are promised to 0.51 of a level. Rounding takes a half, and float32 a little.
_LEVELS_TO_SPARE, _USUAL_GAIN = 0.0097, 1.25
_MIDDLE = 127.5
LANES = 4


def takes_formulas(spec: PassSpec) -> bool:
    is_plain = spec.kind == SUM and not (spec.holes or spec.fills)
    return is_plain and spec.real != F64 and (spec.real.kind == "f" or spec.paired == "xy")


def with_tables_built(spec: PassSpec, a: PassArguments) -> PassArguments:
    for axis, table, table_source in ("x", a.x, a.x_source), ("y", a.y, a.y_source):
        shift, exact = Variable(table.shift), Pointer.at(table_source.exact, F64)
        if takes_formulas(spec):
            with when(table_source.reach > 0), unfused():
                _by_formula(table, table_source, spec.overshoot == "antiring")
                if spec.real.kind == "i":
                    _to_fixed_point(
                        exact, table_source.outputs * table.taps, table_source.weight_limit, shift
                    )
                elif axis not in spec.paired:
                    for k, weights in _vectors(exact, table_source.outputs * table.taps):
                        Pointer.at(table.weights, spec.real)[k] = weights.to(spec.real)
        if axis in spec.paired:
            with when(table_source.outputs > 0):
                if spec.real.kind == "i":
                    _to_pairs(table, table_source, shift.value, None)
                else:
                    _to_pairs(
                        table, table_source, None, _LEVELS_TO_SPARE / _gain(spec, a.x, a.x_source)
                    )
    x, y = (Table(*map(after_stores, table)) for table in (a.x, a.y))
    return a._replace(x=x, y=y)


def _lanes_from(first: Value) -> Value:
    return first.to(F64) + constant(range(LANES), F64)


def _vectors(weights: Pointer, count: Value) -> Iterator[tuple[Value, Value]]:
    """Each place and its vector, with zeros past the end."""
    for k in loop(count, LANES):
        is_within = constant(range(LANES), F64) < (count - k).to(F64)
        yield k, select(is_within, (weights + k).load(LANES), 0)


def _by_formula(table: Table, r: TableSource, finds_near: bool) -> None:
    matrix = [Pointer.at(r.kernel, F64)[k] for k in range(16)]
    count, last = (2 * r.reach).call("ceil").to(I64), r.source_length - 1
    for output in loop(r.outputs):
        base, fraction = _position(r, output)
        first = base + (fraction + (1 - r.reach)).call("floor").to(I64)
        start = clamp(first, 0, r.source_length - table.taps)
        Pointer.at(table.starts, I64)[output] = start
        row = Pointer.at(r.exact, F64) + output * table.taps
        near = Pointer.at(table.near, U8) + output * table.taps
        total, is_inside = Variable(constant(0, F64)), first.equals(start) & (count <= table.taps)
        with when(is_inside):
            for tap in loop(count, LANES):
                distance = abs(_lanes_from(first + tap - base) - fraction) / r.stretch
                row[tap] = _weight_at(matrix, distance)
                if finds_near:
                    near[tap] = (distance < NEAR_DISTANCE).to(U8)
            for tap in loop(count):  # in NumPy's order
                total.value = total.value + row[tap]
        with when(~is_inside):  # the taps that leave the image fold onto its edge, or are dropped
            for tap in loop(table.taps):
                row[tap] = constant(0, F64)
                if finds_near:
                    near[tap] = constant(0, U8)
            for sample in loop(first + count, start=first):
                on_image = clamp(sample, 0, last)
                tap, distance = (
                    on_image - start,
                    abs((sample - base).to(F64) - fraction) / r.stretch,
                )
                is_dropped = on_image.differs(sample) & r.renormalizes.differs(0)
                weight = select(is_dropped, 0, _weight_at(matrix, distance))
                row[tap], total.value = row[tap] + weight, total.value + weight
                if finds_near:
                    near[tap] = near[tap] | (distance < NEAR_DISTANCE).to(U8)
        for tap, weights in _vectors(row, table.taps):
            row[tap] = weights / total.value


def _position(r: TableSource, output: Value) -> tuple[Value, Value]:
    """As `Axis.positions`."""
    numerator = r.origin + (r.first + output).to(F64) * r.step
    whole = (numerator / r.denominator).call("floor")
    base = Variable(whole + r.whole_origin)
    fraction = Variable((numerator - whole * r.denominator) / r.denominator)
    with when(r.places.differs(0)):
        base.value, fraction.value = constant(0, F64), Pointer.at(r.places, F64)[output]
    carry = fraction.value.call("floor")
    return (base.value + carry).to(I64), minimum(fraction.value - carry, 1 - 2.0**-53)


def _weight_at(matrix: list[Value], distance: Value) -> Value:
    is_central = distance < 1
    s = select(is_central, distance, distance - 1)
    cubic, square, linear, offset = (
        select(is_central, matrix[k + 1], matrix[k]) for k in (0, 4, 8, 12)
    )
    weight = ((cubic * s + square) * s + linear) * s + offset
    return select((distance < 2) & (abs(weight) > NEGLIGIBLE_WEIGHT), weight, 0)


def _power_of_two(exponent: Value) -> Value:
    return ((exponent + 1023) << 52).bits_as(F64)


def _nearest(value: Value) -> Value:
    """Halves go away from zero."""
    return (value + select(value < 0, constant(-0.5, F64), 0.5)).to(I32)


def _to_fixed_point(weights: Pointer, count: Value, limit: Value, shift: Variable) -> None:
    """As `taps.rounded`."""
    most = Variable(constant(0, F64, LANES))
    for _, some in _vectors(weights, select(limit > 0, count, 0)):
        most.value = maximum(some, most.value)
    largest = reduced(maximum, most.value)
    for _ in loop(shift.value - 1):
        is_too_large = _nearest(largest * _power_of_two(shift.value)).to(F64) >= limit
        shift.value = shift.value - (is_too_large & (limit > 0)).to(I64)
    for k, some in _vectors(weights, count):
        weights[k] = _nearest(some * _power_of_two(shift.value)).to(F64)


def _gain(spec: PassSpec, table: Table, table_source: TableSource) -> Value:
    """How much this pass can magnify an error of the one before it."""
    gain = Variable(constant(_USUAL_GAIN, spec.real))
    for output in loop(table_source.outputs):
        row, total = (
            Pointer.at(table.weights, spec.real) + output * table.taps,
            Variable(constant(0, spec.real)),
        )
        for tap in loop(table.taps):
            total.value = total.value + abs(row[tap])
        gain.value = maximum(total.value, gain.value)
    return gain.value.to(F64)


def _to_pairs(
    table: Table, table_source: TableSource, shift: Value | None, spare: Value | None
) -> None:
    """Fixed-point weights have a `shift`, and stay exact. Others need their low parts only where
    the high ones could leave a sum more than `spare` levels out.
    """
    pairs = (table.taps + 1) >> 1
    for output in loop(table_source.outputs):
        exact = Pointer.at(table_source.exact, F64) + output * table.taps
        header = Pointer.at(table.weights, I32) + output * (HEADER + 2 * pairs)
        high, low = (header + HEADER).viewed(I16), (header + HEADER + pairs).viewed(I16)
        most = Variable(constant(2.0**-_MOST_BITS, F64, LANES))
        for _, weights in _vectors(exact, table.taps):
            most.value = maximum(abs(weights), most.value)
        largest = reduced(maximum, most.value)
        if shift is None:
            exponent = ((largest * (2**15 / (2**15 - 1))).bits_as(I64) >> 52) - 1023
            bits = gained = minimum(14 - exponent, _MOST_BITS)
        else:
            gained = select(largest < 2**15, constant(0, I64), -_DROPPED_BITS)
            bits = shift + gained

        def split(weights: Value) -> tuple[Value, Value]:
            scaled = weights * _power_of_two(gained)
            return (whole := _nearest(scaled)), scaled - whole.to(F64)

        losses, drifts = (Variable(constant(0, F64, LANES)) for _ in range(2))
        for tap, weights in _vectors(exact, table.taps):
            whole, rest = split(weights)
            high[tap] = whole.to(I16)
            losses.value, drifts.value = losses.value + abs(rest), drifts.value + rest
        lost, drift = horizontal_sum(losses.value), horizontal_sum(drifts.value)
        if spare is None:
            has_low, initial = lost > 0, constant(1, I32) << (bits - 1).to(I32)
        else:  # right for mid-grey, so that no sample is more than half the range from right
            has_low = _MIDDLE * lost + 0.5 > spare * _power_of_two(bits)
            initial = select(has_low, 0, _nearest(_MIDDLE * drift))
        for tap, weights in _vectors(exact, select(has_low, table.taps, 0)):
            low[tap] = _nearest(split(weights)[1] * 2**LOW_BITS).to(I16)
        header[HAS_LOW], header[INITIAL], header[BITS] = has_low.to(I32), initial, bits.to(I32)

"""Traced code that builds tap tables, since NumPy takes longer over one than a photo's resize.

The formula is that of `_sampling/taps.py`, for its commonest cases. A paired table has a row of
32-bit words for each output: the header below, the high parts of its weights, and their low parts.
Each part is 16 bits, so a word holds two neighbouring taps.
"""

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
    loop,
    maximum,
    minimum,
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
                    for k in loop(table_source.outputs * table.taps):
                        Pointer.at(table.weights, spec.real)[k] = exact[k].to(spec.real)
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
        for tap in loop(table.taps):
            row[tap] = constant(0, F64)
            if finds_near:
                near[tap] = constant(0, U8)
        total = Variable(constant(0, F64))
        for sample in loop(first + count, start=first):
            on_image = clamp(sample, 0, last)
            distance = abs((sample - base).to(F64) - fraction) / r.stretch
            weight = _weight_at(matrix, distance)
            weight = select(on_image.differs(sample) & r.renormalizes.differs(0), 0, weight)
            row[on_image - start] = row[on_image - start] + weight
            total.value = total.value + weight
            if finds_near:
                near[on_image - start] = near[on_image - start] | (distance < NEAR_DISTANCE).to(U8)
        for tap in loop(table.taps):
            row[tap] = row[tap] / total.value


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
    return (value + select(value < 0, constant(-0.5, F64), 0.5)).to(I64)


def _to_fixed_point(weights: Pointer, count: Value, limit: Value, shift: Variable) -> None:
    """As `taps.rounded`."""
    largest = Variable(constant(0, F64))
    for k in loop(select(limit > 0, count, 0)):
        largest.value = maximum(weights[k], largest.value)
    for _ in loop(shift.value - 1):
        is_too_large = _nearest(largest.value * _power_of_two(shift.value)).to(F64) >= limit
        shift.value = shift.value - (is_too_large & (limit > 0)).to(I64)
    for k in loop(count):
        weights[k] = _nearest(weights[k] * _power_of_two(shift.value)).to(F64)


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
        largest = Variable(constant(2.0**-_MOST_BITS, F64))
        for tap in loop(table.taps):
            largest.value = maximum(abs(exact[tap]), largest.value)
        if shift is None:
            exponent = ((largest.value * (2**15 / (2**15 - 1))).bits_as(I64) >> 52) - 1023
            bits = gained = minimum(14 - exponent, _MOST_BITS)
        else:
            gained = select(largest.value < 2**15, constant(0, I64), -_DROPPED_BITS)
            bits = shift + gained
        high[2 * pairs - 1] = low[2 * pairs - 1] = constant(0, I16)
        lost, drift = Variable(constant(0, F64)), Variable(constant(0, F64))
        for tap in loop(table.taps):
            scaled = exact[tap] * _power_of_two(gained)
            rest = scaled - (whole := _nearest(scaled)).to(F64)
            high[tap], low[tap] = whole.to(I16), _nearest(rest * 2**LOW_BITS).to(I16)
            lost.value, drift.value = lost.value + abs(rest), drift.value + rest
        if spare is None:
            has_low, initial = lost.value > 0, constant(1, I64) << (bits - 1)
        else:  # right for mid-grey, so that no sample is more than half the range from right
            has_low = _MIDDLE * lost.value + 0.5 > spare * _power_of_two(bits)
            initial = select(has_low, 0, _nearest(_MIDDLE * drift.value))
        header[HAS_LOW], header[INITIAL], header[BITS] = (
            has_low.to(I32),
            initial.to(I32),
            bits.to(I32),
        )

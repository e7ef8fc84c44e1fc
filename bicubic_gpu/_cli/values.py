"""Parsers for the values of flags."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable


def size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d+)\s*[xX\u00d7,]\s*(\d+)\s*", text)
    if not match or min(int(match[1]), int(match[2])) < 1:
        raise ArgumentTypeError(f"expected WIDTHxHEIGHT, whole and at least 1; got {text!r}")
    return int(match[1]), int(match[2])


def _fraction(text: str) -> float:
    numerator, slash, denominator = text.partition("/")
    return float(numerator) / float(denominator) if slash else float(text)


def numbers(*counts: int, finite: bool = True) -> Callable[[str], tuple[float, ...]]:
    """Numbers or fractions between commas or spaces; any count, if none is given."""

    def parse(text: str) -> tuple[float, ...]:
        try:
            found = tuple(map(_fraction, re.findall(r"[^\s,;\[\]()]+", text)))
        except (ValueError, ZeroDivisionError):
            found = ()
        miscounted = not found or (counts and len(found) not in counts)
        if miscounted or (finite and not all(map(math.isfinite, found))):
            wanted = "a number" if counts == (1,) else f"{' or '.join(map(str, counts))} numbers"
            raise ArgumentTypeError(f"expected {wanted.strip()}; got {text!r}")
        return found

    return parse


def number(text: str) -> float:
    return numbers(1)(text)[0]


def scale(text: str) -> tuple[float, ...]:
    factors = numbers(1, 2)(text.lower().replace("x", ","))
    return factors * 2 if len(factors) == 1 else factors


def count(text: str) -> int:
    value = number(text)
    if value < 1 or not value.is_integer():
        raise ArgumentTypeError(f"expected a whole number of at least 1; got {text!r}")
    return int(value)


def device(text: str) -> int | str:
    return int(text) if text.isdecimal() else text

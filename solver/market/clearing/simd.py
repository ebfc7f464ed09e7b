"""exp, log and sums for loops that run as SIMD, several numbers to an instruction.

A call to the C library's exp or log keeps a loop to one pair at a time. These have no calls and no
branches, and are right to about two units in the last place.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import extending, types

from solver.arrays import Floats
from solver.compiled import kernel_bare, kernel_bare_inline, kernel_inline, kernel_sum

# Below this, exp would be a denormal number, and gives 0.
UNDERFLOW = -708.0
# ln 2 in two parts. The first has few enough digits to be multiplied by an exponent exactly.
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10
# Adding this rounds a number to a whole one, and leaves that in the last bits.
_ROUNDER = 1.5 * 2.0**52
_FRACTION_BITS, _BIAS = 52, 1023
_ROUNDER_BITS, _ROOT_HALF_BITS = np.array([_ROUNDER, math.sqrt(0.5)]).view(np.int64).tolist()
_ONE_BITS = _BIAS << _FRACTION_BITS
# Taylor's series of (e^r - 1) / r in r, and of atanh(z) / z in z^2.
_EXP = tuple(1 / math.factorial(n + 1) for n in range(12))
_ATANH = tuple(1 / (2 * n + 1) for n in range(12))

intrinsic: Callable[..., Callable[..., Any]] = extending.intrinsic


@kernel_inline
def exp(x: float) -> float:
    """For x up to 709. With x = n ln 2 + r, it is 2^n e^r."""
    rounded = _multiply_add(x, 1 / math.log(2), _ROUNDER)
    n = rounded - _ROUNDER
    r = _multiply_add(n, -_LN2_LOW, _multiply_add(n, -_LN2_HIGH, x))
    power = _from_bits((_bits(rounded) + _BIAS) << _FRACTION_BITS)
    value = _multiply_add(r, _series(_EXP, r), 1.0) * power
    return 0.0 if x < UNDERFLOW else value


@kernel_inline
def log(x: float) -> float:
    """For finite x above 1e-307. With x = 2^n m, it is n ln 2 + 2 atanh((m - 1) / (m + 1))."""
    whole = ((_bits(x) + _ONE_BITS - _ROOT_HALF_BITS) >> _FRACTION_BITS & 0x7FF) - _BIAS
    m = _from_bits(_bits(x) - (whole << _FRACTION_BITS))
    n = _from_bits(_ROUNDER_BITS + whole) - _ROUNDER
    z = (m - 1.0) / (m + 1.0)
    # x - x keeps a NaN a NaN.
    return _multiply_add(n, math.log(2), 2.0 * z * _series(_ATANH, z * z)) + (x - x)


@kernel_sum
def total(values: Floats) -> float:
    result = 0.0
    for k in range(len(values)):
        result += values[k]
    return result


@kernel_sum
def dot(first: np.ndarray, second: np.ndarray) -> float:
    """In double precision, whatever the arrays hold."""
    result = 0.0
    for k in range(len(first)):
        result += np.float64(first[k]) * second[k]
    return result


@kernel_bare
def add_multiple(weight: float, values: Floats, out: Floats) -> None:
    for k in range(len(out)):
        out[k] += weight * values[k]


@kernel_bare_inline
def largest(values: Floats) -> float:
    """Compared as whole numbers, since a loop that compares floats must mind their order."""
    best = _in_order(_bits(-np.inf))
    for k in range(len(values)):
        best = max(best, _in_order(_bits(values[k])))
    return float(_from_bits(_in_order(best)))


@kernel_inline
def _in_order(bits: int) -> int:
    """A negative float's bits rise as it falls, so turn them over. Doing so twice undoes it."""
    return bits ^ (bits >> 63 & 0x7FFF_FFFF_FFFF_FFFF)


@kernel_inline
def _series(c: tuple[float, ...], x: float) -> float:
    """Twelve terms, grouped so that few steps wait for each other (Estrin's scheme)."""
    square = x * x
    low = _multiply_add(_multiply_add(c[3], x, c[2]), square, _multiply_add(c[1], x, c[0]))
    middle = _multiply_add(_multiply_add(c[7], x, c[6]), square, _multiply_add(c[5], x, c[4]))
    high = _multiply_add(_multiply_add(c[11], x, c[10]), square, _multiply_add(c[9], x, c[8]))
    return _multiply_add(_multiply_add(high, square * square, middle), square * square, low)


@intrinsic
def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the processor has it."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        product = builder.fmul(values[0], values[1], flags=["contract"])
        return builder.fadd(product, values[2], flags=["contract"])

    return types.float64(types.float64, types.float64, types.float64), build


@intrinsic
def _bits(_: Any, x: Any) -> Any:
    return types.int64(types.float64), _reinterpret


@intrinsic
def _from_bits(_: Any, bits: Any) -> Any:
    return types.float64(types.int64), _reinterpret


def _reinterpret(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.bitcast(values[0], context.get_value_type(signature.return_type))

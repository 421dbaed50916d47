"""exp, ln, sin and cos as polynomials, which vectorise where calls of the C library do not.

They are within 1e-11 of the library's, relatively for exp, and several times as fast. Those named
*single* take and give float32, to its rounding. The loops over whole arrays are compiled without
reordering, so a value does not depend on its place.
"""

import math

import numpy as np

from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

# Taylor's coefficients, highest first: of sin(a)/a in a², of exp(r), and of artanh(s)/s in s².
_SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(7, -1, -1))
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(10, -1, -1))
_LOG_SERIES = tuple(1 / (2 * k + 1) for k in range(7, -1, -1))
_SINGLE_SERIES = tuple(np.float32(term) for term in _SINE_SERIES[2:])

_RIGHT_ANGLE, _ONE, _FOUR = np.float32(math.pi / 2), np.float32(1), np.float32(4)
_LN2 = math.log(2)
_FRACTION_BITS, _EXPONENT_BIAS = 52, 1023  # of a float64
_EXP_REACH = 708.0  # beyond ± this, the result is no normal float64, and is taken as 0 or infinity
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LEAST_NORMAL = float(np.finfo(float).tiny)

# The same for a float32.
_SINGLE_LOG_SERIES = tuple(np.float32(2 * term) for term in _LOG_SERIES[3:])
_SINGLE_FRACTION_BITS = 23
_SINGLE_ROOT_HALF_BITS = int(np.float32(math.sqrt(0.5)).view(np.int32))
_SINGLE_LN2, _SINGLE_INFINITY = np.float32(_LN2), np.float32(np.inf)
_SINGLE_LEAST_NORMAL = np.finfo(np.float32).tiny


def exp(values: Array, factor: float = 1.0) -> Array:
    """exp(``factor`` × ``values``), as float64 of any shape."""
    out = np.empty(values.shape)
    _exp_all(np.require(values, float, ["C", "W"]).ravel(), factor, out.ravel())
    return out


def log(values: Array, factor: float = 1.0) -> Array:
    """``factor`` × ln ``values``, as float64 of any shape."""
    out = np.empty(values.shape)
    _log_all(np.require(values, float, ["C", "W"]).ravel(), factor, out.ravel())
    return out


def log_in_place(powers: Array) -> None:
    """ln of contiguous ``powers``, in their own type. A float32 too small to be normal is as 0."""
    if powers.dtype == np.float32:
        _single_log_all(powers.ravel())
    else:
        with np.errstate(divide="ignore"):
            np.log(powers, out=powers)


@compiled(inline=True)
def exponential(x: float) -> float:
    """exp(x) = 2ⁿ exp(r), with |r| ≤ ln 2/2."""
    held = x if abs(x) < _EXP_REACH else 0.0
    n = np.rint(held * (1 / _LN2))
    r = held - n * _LN2
    a, b, c, d, e, f, g, h, i, j, k = _EXP_SERIES
    s = r * r
    even = ((((a * s + c) * s + e) * s + g) * s + i) * s + k
    odd = (((b * s + d) * s + f) * s + h) * s + j
    two_to_n = np.int64((np.int32(n) + _EXPONENT_BIAS) << _FRACTION_BITS).view(np.float64)
    beyond = 0.0 if x < 0 else x * np.inf
    return (even + r * odd) * two_to_n if abs(x) < _EXP_REACH else beyond


@compiled(fast=True, inline=True)
def quarter_sine(x: float) -> float:
    """sin(πx/2), for x from −1 to 1."""
    angle = math.pi / 2 * x
    a, b, c, d, e, f, g, h = _SINE_SERIES
    s = angle * angle
    return angle * (((((((a * s + b) * s + c) * s + d) * s + e) * s + f) * s + g) * s + h)


@compiled(fast=True, inline=True)
def single_quarter_sine(x: np.float32) -> np.float32:
    """sin(πx/2), for x from −1 to 1."""
    angle = _RIGHT_ANGLE * x
    a, b, c, d, e, f = _SINGLE_SERIES
    s = angle * angle
    return angle * (((((a * s + b) * s + c) * s + d) * s + e) * s + f)


@compiled(fast=True, inline=True)
def single_cosine(turns: np.float32) -> np.float32:
    """cos(2π turns). A quarter of a turn less gives the sine."""
    return single_quarter_sine(_ONE - _FOUR * abs(turns - np.rint(turns)))


@compiled(fast=True, inline=True)
def ramp(x: float) -> float:
    """``signals.ramp`` of one value."""
    sine = quarter_sine(x if x > 0 else 0.0)
    return sine * sine if x < 1 else 1.0


@compiled()
def _exp_all(values: Array, factor: float, out: Array) -> None:
    for k in range(len(values)):
        out[k] = exponential(factor * values[k])


@compiled()
def _log_all(values: Array, factor: float, out: Array) -> None:
    """ln(2ⁿ m) = n ln 2 + 2 artanh((m − 1)/(m + 1)), with m within √2 of 1."""
    a, b, c, d, e, f, g, h = _LOG_SERIES
    unusual = 0
    for k in range(len(values)):
        bits = np.float64(values[k]).view(np.int64)
        n = (bits - _ROOT_HALF_BITS) >> _FRACTION_BITS
        m = np.int64(bits - (n << _FRACTION_BITS)).view(np.float64)
        r = (m - 1) / (m + 1)
        s = r * r
        series = ((((((a * s + b) * s + c) * s + d) * s + e) * s + f) * s + g) * s + h
        out[k] = factor * (np.float64(np.int32(n)) * _LN2 + 2 * r * series)
        unusual += not (values[k] >= _LEAST_NORMAL) & (values[k] < np.inf)
    for k in range(len(values) if unusual else 0):
        if not _LEAST_NORMAL <= values[k] < np.inf:
            out[k] = factor * np.log(values[k])


@compiled()
def _single_log_all(values: Array) -> None:
    """As ``_log_all``, in place, for float32 values that are not negative."""
    a, b, c, d, e = _SINGLE_LOG_SERIES
    for k in range(len(values)):
        value = values[k]
        bits = np.float32(value).view(np.int32)
        n = np.int32(np.int32(bits - _SINGLE_ROOT_HALF_BITS) >> _SINGLE_FRACTION_BITS)
        m = np.int32(bits - (n << _SINGLE_FRACTION_BITS)).view(np.float32)
        r = (m - _ONE) / (m + _ONE)
        s = r * r
        log = np.float32(n) * _SINGLE_LN2 + r * ((((a * s + b) * s + c) * s + d) * s + e)
        log = log if value < _SINGLE_INFINITY else value
        values[k] = -_SINGLE_INFINITY if value < _SINGLE_LEAST_NORMAL else log

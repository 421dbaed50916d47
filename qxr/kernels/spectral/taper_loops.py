"""Smooth steps for compiled loops. A polynomial vectorises, where a call of sin does not."""

import math

from qxr.kernels.core.jit import compiled

_SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(7, -1, -1))
"""Taylor's coefficients of sin(a)/a in a², highest first: within 1e-11 up to a right angle."""


@compiled(fast=True, inline=True)
def quarter_sine(x: float) -> float:
    """0 up to x = 0, then sin(πx/2), and 1 from x = 1."""
    angle = math.pi / 2 * (x if x > 0 else 0.0)
    a, b, c, d, e, f, g, h = _SINE_SERIES
    s = angle * angle
    series = ((((((a * s + b) * s + c) * s + d) * s + e) * s + f) * s + g) * s + h
    return angle * series if x < 1 else 1.0


@compiled(fast=True, inline=True)
def ramp(x: float) -> float:
    """``signals.ramp`` of one value."""
    sine = quarter_sine(x)
    return sine * sine

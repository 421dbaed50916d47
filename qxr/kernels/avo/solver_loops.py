"""From the sums of one block to its results. See ``scratch`` for symbols.

Here x, y and z are the unknowns, and a, b and e their weights at each angle. Two letters together
are the sum of their product over the live angles: ``ab`` is Σ a b, and ``ad`` is Σ a d.
"""

import math
from typing import NamedTuple

import numpy as np

from qxr.kernels.avo import scratch
from qxr.kernels.avo.terms import MUDROCK_SLOPE, Design, Mix, Weight
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import TINY, Array

_SINGULAR = 1e-13
"""The angles cannot separate the unknowns if less than this share of a weight's Σ w² is left once
the earlier weights are projected out. The share is a difference that is known to a few times 1e-16,
so at this limit it still has two or three correct digits."""

_NEGLIGIBLE_ROOT = 1e-30
"""If the root of a cubic's linear part is smaller than this, it is returned as the cubic's root.
The closed form takes the sixth power of the root's reciprocal, which overflows under about
1e-51."""


class _Elimination(NamedTuple):
    """The normal equations, with each weight made orthogonal to those before it.

    The orthogonal weights are a, b' = b − ``b_on_a`` a and e' = e − ``e_on_a`` a − ``e_on_b`` b'.
    """

    b_on_a: float
    e_on_a: float
    e_on_b: float
    over_aa: float  # 1/Σ a²
    over_bb: float  # 1/Σ b'²
    over_ee: float  # 1/Σ e'², or NaN if the angles cannot tell the unknowns apart


class _Covariance(NamedTuple):
    """Of x and y, for noise of variance 1."""

    xx: float
    xy: float
    yy: float


@compiled(fast=True)
def solve_linear(design: Design, count: int, work: Array) -> None:
    """Minimise Σ (d − a x − b y − e z)² at the first ``count`` samples of the scratch array."""
    for t in range(count):
        gamma = work[scratch.GAMMA + t]
        a = _at_gamma(design.first, gamma)
        b = _at_gamma(design.second, gamma)
        e = _at_gamma(design.third, gamma)
        steps = _eliminate(a, b, e, design.terms, work, t)

        # The data's products with the orthogonal weights a, b' and e'.
        data = _data_sums(work, t)
        ad = _dot(a, data)
        bd = _dot(b, data) - steps.b_on_a * ad
        ed = _dot(e, data) - steps.e_on_a * ad - steps.e_on_b * bd

        z = ed * steps.over_ee
        y = bd * steps.over_bb - steps.e_on_b * z
        x = ad * steps.over_aa - steps.b_on_a * y - steps.e_on_a * z
        energy = work[scratch.ENERGY + t]
        residual = energy - ad * ad * steps.over_aa - bd * bd * steps.over_bb - ed * z

        variance = _store_misfit(residual, design.terms, work, t)
        _store_estimates(x, y, _covariance(steps), variance, work, t)
        work[scratch.THIRD + t] = z
        work[scratch.THIRD_STD + t] = math.sqrt(steps.over_ee * variance)


@compiled(fast=True, inline=True)
def _eliminate(a: Mix, b: Mix, e: Mix, terms: int, work: Array, t: int) -> _Elimination:
    with_a = _sums_with(a, work, t)
    with_b = _sums_with(b, work, t)
    ab = _dot(b, with_a)
    ae = _dot(e, with_a)
    bb = _dot(b, with_b)
    # With two terms e is 0. Taking 1 for Σ e² then gives z = 0, with no branch in the loop.
    ee = _dot(e, _sums_with(e, work, t)) + (3.0 - terms)

    over_aa = 1 / _dot(a, with_a)
    b_on_a = ab * over_aa
    e_on_a = ae * over_aa

    bb_left = bb - b_on_a * ab
    be_left = _dot(e, with_b) - b_on_a * ae
    over_bb = 1 / bb_left
    e_on_b = be_left * over_bb

    ee_left = ee - e_on_a * ae - e_on_b * be_left
    enough = work[scratch.FOLD + t] >= terms
    solvable = enough & (bb_left > _SINGULAR * bb) & (ee_left > _SINGULAR * ee)
    over_ee = 1 / ee_left if solvable else np.nan
    return _Elimination(b_on_a, e_on_a, e_on_b, over_aa, over_bb, over_ee)


@compiled(fast=True, inline=True)
def _covariance(steps: _Elimination) -> _Covariance:
    """The fits to a, b' and e' are independent, and x and y are sums of them."""
    x_by_z = steps.b_on_a * steps.e_on_b - steps.e_on_a
    return _Covariance(
        xx=steps.over_aa
        + steps.b_on_a * steps.b_on_a * steps.over_bb
        + x_by_z * x_by_z * steps.over_ee,
        xy=-steps.b_on_a * steps.over_bb - x_by_z * steps.e_on_b * steps.over_ee,
        yy=steps.over_bb + steps.e_on_b * steps.e_on_b * steps.over_ee,
    )


@compiled()
def solve_quadratic(design: Design, count: int, work: Array) -> None:
    """Minimise Σ (d − a x − b y − v y²)² at the first ``count`` samples of the scratch array.

    That is eq. 5 of Ursenbach, "Two new approximations for AVO inversion". With a projected out of
    b, v and d, the minimum is at the real root of least magnitude of

        2 vv y³ + 3 bv y² + (bb − 2 vd) y − bd

    The errors are those of the model linearised there, in which y has the weight b + 2 v y.
    """
    for t in range(count):
        gamma = work[scratch.GAMMA + t]
        a = _at_gamma(design.first, gamma)
        b = _at_gamma(design.second, gamma)
        data = _data_sums(work, t)
        with_a = _sums_with(a, work, t)
        with_v = Mix(work[scratch.SUM_V + t], work[scratch.SUM_SV + t], work[scratch.SUM_CV + t])
        aa = _dot(a, with_a)
        ab = _dot(b, with_a)
        av = _dot(a, with_v)
        ad = _dot(a, data)
        whole_bb = _dot(b, _sums_with(b, work, t))

        # What is left of the other sums once a is projected out.
        bb = whole_bb - ab * ab / aa
        bv = _dot(b, with_v) - ab * av / aa
        vv = work[scratch.SUM_VV + t] - av * av / aa
        bd = _dot(b, data) - ab * ad / aa
        vd = work[scratch.SUM_VD + t] - av * ad / aa
        dd = work[scratch.ENERGY + t] - ad * ad / aa

        y = np.nan
        if work[scratch.FOLD + t] >= design.terms and bb > _SINGULAR * whole_bb:
            y = least_root(2 * vv, 3 * bv, bb - 2 * vd, -bd)
        x = (ad - ab * y - av * y * y) / aa
        residual = dd - y * (2 * bd + y * (2 * vd - bb - y * (2 * bv + y * vv)))

        yy = 1 / (bb + 4 * y * (bv + y * vv))
        x_by_y = -(ab + 2 * y * av) / aa
        covariance = _Covariance(xx=1 / aa + x_by_y**2 * yy, xy=x_by_y * yy, yy=yy)
        variance = _store_misfit(residual, design.terms, work, t)
        _store_estimates(x, y, covariance, variance, work, t)


@compiled()
def least_root(cubic: float, square: float, linear: float, constant: float) -> float:
    """The real root of least magnitude of the cubic in y with these coefficients, in closed form.

    It is found as the greatest root of the cubic in 1/y, which no cancellation touches. With
    1/y = w − shift, that is w³ − 3p w + 2q = 0.
    """
    if abs(constant) <= _NEGLIGIBLE_ROOT * abs(linear):
        return -constant / linear
    shift = linear / (3 * constant)
    square_share = square / constant
    p = shift * shift - square_share / 3
    q = shift * (shift * shift - square_share / 2) + cubic / constant / 2
    if q * q < p**3:  # three real roots, of which the greatest is one of the outer two
        angle = math.acos(q / p**1.5) / 3
        radius = -2 * math.sqrt(p)
        low = radius * math.cos(angle) - shift
        high = radius * math.cos(angle + 2 * math.pi / 3) - shift
        return 1 / (low if abs(low) > abs(high) else high)
    u = -math.copysign((abs(q) + math.sqrt(q * q - p**3)) ** (1 / 3), q)
    return 1 / (u + (p / u if u != 0 else 0.0) - shift)


@compiled(fast=True, inline=True)
def _at_gamma(weight: Weight, gamma: float) -> Mix:
    return Mix(
        one=weight.fixed.one + gamma * weight.by_gamma.one,
        s=weight.fixed.s + gamma * weight.by_gamma.s,
        c=weight.fixed.c + gamma * weight.by_gamma.c,
    )


@compiled(fast=True, inline=True)
def _dot(a: Mix, b: Mix) -> float:
    return a.one * b.one + a.s * b.s + a.c * b.c


@compiled(fast=True, inline=True)
def _data_sums(work: Array, t: int) -> Mix:
    """Σ d, Σ d s and Σ d c."""
    return Mix(work[scratch.SUM_D + t], work[scratch.SUM_SD + t], work[scratch.SUM_CD + t])


@compiled(fast=True, inline=True)
def _sums_with(weight: Mix, work: Array, t: int) -> Mix:
    """Σ w, Σ w s and Σ w c, for this weight w."""
    with_one = Mix(work[scratch.FOLD + t], work[scratch.SUM_S + t], work[scratch.SUM_C + t])
    with_s = Mix(work[scratch.SUM_S + t], work[scratch.SUM_SS + t], work[scratch.SUM_SC + t])
    with_c = Mix(work[scratch.SUM_C + t], work[scratch.SUM_SC + t], work[scratch.SUM_CC + t])
    return Mix(_dot(weight, with_one), _dot(weight, with_s), _dot(weight, with_c))


@compiled(fast=True, inline=True)
def _store_misfit(residual: float, terms: int, work: Array, t: int) -> float:
    """Store the misfit, and return the noise's variance: NaN with no more angles than unknowns."""
    residual = 0.0 if residual < 0 else residual  # rounding can take a perfect fit under 0
    work[scratch.MISFIT + t] = math.sqrt(residual / (work[scratch.ENERGY + t] + TINY))
    fold = work[scratch.FOLD + t]
    return residual / (fold - terms) if fold > terms else np.nan


@compiled(fast=True, inline=True)
def _store_estimates(
    x: float, y: float, unit: _Covariance, variance: float, work: Array, t: int
) -> None:
    """x, y and the fluid factor x − 1.16 (Vs/Vp) y, each with its standard error."""
    slope = MUDROCK_SLOPE * math.sqrt(work[scratch.GAMMA + t])
    fluid_variance = variance * (unit.xx - 2 * slope * unit.xy + slope * slope * unit.yy)
    work[scratch.FIRST + t] = x
    work[scratch.SECOND + t] = y
    work[scratch.FLUID_FACTOR + t] = x - slope * y
    work[scratch.FIRST_STD + t] = math.sqrt(variance * unit.xx)
    work[scratch.SECOND_STD + t] = math.sqrt(variance * unit.yy)
    work[scratch.FLUID_FACTOR_STD + t] = math.sqrt(fluid_variance)

"""One least-squares core for every AVO inversion, sample by sample.

With s = sin²θ and c = sin²θ tan²θ, each term of each linear method is a mix of 1, s and c whose
weights are linear in γ = (Vs/Vp)². So one set of sums over the live angles serves them all.
Ursenbach's quadratic adds the sums of one more function, v.

Samples are worked in blocks, in one flat scratch array with a row for each quantity. Rows lie a
constant distance apart, which is what lets the compiler vectorise the loops.
"""

import math

import numpy as np

from qxr.kernels.avo.terms import MUDROCK_SLOPE
from qxr.kernels.core.jit import compiled
from qxr.kernels.core.types import Array

_BLOCK = 256
_STRIDE = _BLOCK + 8  # off a power of two, or every row would compete for the same cache lines

(
    # Results
    FIRST, SECOND, THIRD, FLUID, FIRST_STD, SECOND_STD, THIRD_STD, FLUID_STD, MISFIT,
    # Sums over angle: of 1, of products with the data d, and of products of the functions
    FOLD, ENERGY, _D, _SD, _CD, _S, _C, _SS, _SC, _CC, _V, _SV, _CV, _VV, _VD,
    # Inputs, and the current trace
    _GAMMA, _RATIO, _NOW_LIVE, _NOW_D, _NOW_S, _NOW_C, _SIZE,
) = range(0, 31 * _STRIDE, _STRIDE)  # fmt: skip

_SINGULAR = 1e-13


@compiled()
def invert(
    gathers: Array,
    ranges: Array,
    vp_vs: Array,
    background: Array,
    sines: Array,
    design: Array,
    terms: int,
    quadratic: bool,
    fields: Array,
    out: Array,
) -> None:
    """Fill ``out[row, i]`` with the result ``fields[i]`` for ``gathers[row, angle, sample]``.

    Term i has the weights ``design[0, i] + γ design[1, i]`` on (1, s, c). Angles whose sine is
    NaN stay out. ``background`` is R_α, which turns incidence angles into mean angles.
    """
    work = np.zeros(_SIZE)
    samples = gathers.shape[2]
    for row in range(len(out)):
        gather, spans = gathers[row % len(gathers)], ranges[row % len(ranges)]
        ratios, contrasts = vp_vs[row % len(vp_vs)], background[row % len(background)]
        for start in range(0, samples, _BLOCK):
            count = min(_BLOCK, samples - start)
            bent = _load_background(ratios, contrasts, start, count, work)
            # Most blocks hold no NaN, and their sums of 1, s and c are the same at each sample.
            if bent or quadratic or not _sum_plain(gather, spans, sines, start, count, work):
                _sum_general(gather, spans, sines, start, count, quadratic, work)
            if quadratic:
                _solve_quadratic(design, count, work)
            else:
                _solve_linear(design, terms, count, work)
            for i in range(len(fields)):
                target, source = out[row, i, start : start + count], work[fields[i] :]
                for t in range(count):
                    target[t] = source[t]


@compiled(fast=True)
def _load_background(ratios: Array, contrasts: Array, start: int, count: int, work: Array) -> bool:
    """Fill in γ and the ratio of P velocities; True if that is not 1 throughout."""
    if len(ratios) == 1:
        work[_GAMMA : _GAMMA + count] = 1 / ratios[0] ** 2
    else:
        part = ratios[start:]
        for t in range(count):
            work[_GAMMA + t] = 1 / (part[t] * part[t])
    bent = len(contrasts) > 1 or contrasts[0] != 0
    work[_RATIO : _RATIO + count] = 1.0
    if bent:
        for t in range(count):
            contrast = contrasts[min(start + t, len(contrasts) - 1)]
            work[_RATIO + t] = (1 + contrast) / (1 - contrast)
    return bent


@compiled(fast=True)
def _sum_plain(
    gather: Array, spans: Array, sines: Array, start: int, count: int, work: Array
) -> bool:
    """The sums at the incidence angles; False if a live stretch turns out to hold a NaN."""
    work[FOLD:_V] = 0.0
    fold = sum_s = sum_c = sum_ss = sum_sc = sum_cc = 0.0
    # Traces that are live throughout the block wait to be added four at a time.
    w, x, y, z, waiting = 0, 0, 0, 0, 0
    for angle in range(len(sines)):
        first, stop = max(spans[angle, 0] - start, 0), min(spans[angle, 1] - start, count)
        if math.isnan(sines[angle]) or first >= stop:
            continue
        s, c = _functions(sines[angle])
        if stop - first < count:
            _add_trace(gather[angle, start + first :], s, c, stop - first, work[first:])
            _add_functions(work[first:], stop - first, 1.0, s, c, s * s, s * c, c * c)
            continue
        fold, sum_s, sum_c = fold + 1, sum_s + s, sum_c + c
        sum_ss, sum_sc, sum_cc = sum_ss + s * s, sum_sc + s * c, sum_cc + c * c
        w, x, y, z, waiting = angle, w, x, y, (waiting + 1) % 4
        if not waiting:
            _add_four(gather, sines, (w, x, y, z), start, count, work)
    for k in range(waiting):
        angle = (w, x, y, z)[k]
        s, c = _functions(sines[angle])
        _add_trace(gather[angle, start:], s, c, count, work)
    _add_functions(work, count, fold, sum_s, sum_c, sum_ss, sum_sc, sum_cc)
    total = 0.0
    for t in range(count):
        total += work[ENERGY + t]
    return math.isfinite(total)


@compiled(fast=True, inline=True)
def _functions(sine: float) -> tuple[float, float]:
    return sine**2, sine**4 / (1 - sine**2)


@compiled(fast=True)
def _add_trace(trace: Array, s: float, c: float, count: int, sums: Array) -> None:
    for t in range(count):
        d = np.float64(trace[t])
        sums[ENERGY + t] += d * d
        sums[_D + t] += d
        sums[_SD + t] += s * d
        sums[_CD + t] += c * d


@compiled(fast=True)
def _add_four(
    gather: Array, sines: Array, angles: tuple[int, ...], start: int, count: int, sums: Array
) -> None:
    """``_add_trace`` for four traces, with a quarter of the loads and stores."""
    i, j, k, m = angles
    w, x, y, z = gather[i, start:], gather[j, start:], gather[k, start:], gather[m, start:]
    (sw, cw), (sx, cx) = _functions(sines[i]), _functions(sines[j])
    (sy, cy), (sz, cz) = _functions(sines[k]), _functions(sines[m])
    for t in range(count):
        dw, dx, dy, dz = np.float64(w[t]), np.float64(x[t]), np.float64(y[t]), np.float64(z[t])
        sums[ENERGY + t] += dw * dw + dx * dx + dy * dy + dz * dz
        sums[_D + t] += dw + dx + dy + dz
        sums[_SD + t] += sw * dw + sx * dx + sy * dy + sz * dz
        sums[_CD + t] += cw * dw + cx * dx + cy * dy + cz * dz


@compiled(fast=True)
def _add_functions(
    sums: Array, count: int, fold: float, s: float, c: float, ss: float, sc: float, cc: float
) -> None:
    for t in range(count):
        sums[FOLD + t] += fold
        sums[_S + t] += s
        sums[_C + t] += c
        sums[_SS + t] += ss
        sums[_SC + t] += sc
        sums[_CC + t] += cc


@compiled(fast=True)
def _sum_general(
    gather: Array, spans: Array, sines: Array, start: int, count: int, quadratic: bool, work: Array
) -> None:
    """The sums at the mean angles, leaving out NaN and whatever is past the critical angle."""
    work[FOLD:_GAMMA] = 0.0
    for angle in range(len(sines)):
        first, stop = max(spans[angle, 0] - start, 0), min(spans[angle, 1] - start, count)
        sine = abs(sines[angle])
        if math.isnan(sine) or first >= stop:
            continue
        cosine, trace, w = math.sqrt(1 - sine * sine), gather[angle, start + first :], work[first:]
        for t in range(stop - first):
            d, below = np.float64(trace[t]), sine * w[_RATIO + t]
            live = (abs(d) < np.inf) & (below < 1)
            # sin² of the mean angle is (1 − cos(θ₁ + θ₂))/2.
            s = 0.5 * (1 - cosine * math.sqrt(1 - below * below) + sine * below) if live else 0.0
            w[_NOW_LIVE + t], w[_NOW_D + t] = (1.0 if live else 0.0), (d if live else 0.0)
            w[_NOW_S + t], w[_NOW_C + t] = s, s * s / (1 - s)
        for t in range(stop - first):
            d, s, c = w[_NOW_D + t], w[_NOW_S + t], w[_NOW_C + t]
            w[FOLD + t] += w[_NOW_LIVE + t]
            w[ENERGY + t] += d * d
            w[_D + t] += d
            w[_SD + t] += s * d
            w[_CD + t] += c * d
            w[_S + t] += s
            w[_C + t] += c
            w[_SS + t] += s * s
            w[_SC + t] += s * c
            w[_CC + t] += c * c
        for t in range(stop - first if quadratic else 0):
            s, gamma = w[_NOW_S + t], w[_GAMMA + t]
            # 4 B₂, the weight of R_J², from Ursenbach's eq. 6.
            v = (
                -16
                * gamma
                * s
                * (gamma * s - 1 + s)
                * math.sqrt(gamma / ((1 - s) * (1 - gamma * s)))
            )
            w[_V + t] += v
            w[_SV + t] += s * v
            w[_CV + t] += w[_NOW_C + t] * v
            w[_VV + t] += v * v
            w[_VD + t] += v * w[_NOW_D + t]


Term = tuple[float, float, float]


@compiled(fast=True, inline=True)
def _weights(design: Array, part: int, term: int) -> Term:
    return design[part, term, 0], design[part, term, 1], design[part, term, 2]


@compiled(fast=True, inline=True)
def _mix(fixed: Term, varying: Term, gamma: float) -> Term:
    return (
        fixed[0] + gamma * varying[0],
        fixed[1] + gamma * varying[1],
        fixed[2] + gamma * varying[2],
    )


@compiled(fast=True, inline=True)
def _weigh(a: Term, b: Term) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@compiled(fast=True, inline=True)
def _sums_with(a: Term, w: Array, t: int) -> Term:
    """The sums over angle of one term times 1, s and c."""
    return (
        _weigh(a, (w[FOLD + t], w[_S + t], w[_C + t])),
        _weigh(a, (w[_S + t], w[_SS + t], w[_SC + t])),
        _weigh(a, (w[_C + t], w[_SC + t], w[_CC + t])),
    )


@compiled(fast=True, inline=True)
def _finish(w: Array, t: int, terms: int, residual: float, p: float, pq: float, q: float) -> float:
    """The misfit, the fluid factor and the first two errors, from their unit covariance."""
    residual = 0.0 if residual < 0 else residual
    variance = residual / (w[FOLD + t] - terms) if w[FOLD + t] > terms else np.nan
    slope = MUDROCK_SLOPE * math.sqrt(w[_GAMMA + t])
    w[FLUID + t] = w[FIRST + t] - slope * w[SECOND + t]
    w[FIRST_STD + t], w[SECOND_STD + t] = math.sqrt(variance * p), math.sqrt(variance * q)
    w[FLUID_STD + t] = math.sqrt(variance * (p - 2 * slope * pq + slope * slope * q))
    w[MISFIT + t] = math.sqrt(residual / (w[ENERGY + t] + 1e-300))
    return variance


@compiled(fast=True)
def _solve_linear(design: Array, terms: int, count: int, w: Array) -> None:
    """Solve the normal equations by elimination. With two terms, the third is a decoupled 1."""
    a0, a1, b0, b1 = (
        _weights(design, 0, 0),
        _weights(design, 1, 0),
        _weights(design, 0, 1),
        _weights(design, 1, 1),
    )
    c0, c1, idle = _weights(design, 0, 2), _weights(design, 1, 2), 3.0 - terms
    for t in range(count):
        gamma, data = w[_GAMMA + t], (w[_D + t], w[_SD + t], w[_CD + t])
        a, b, c = _mix(a0, a1, gamma), _mix(b0, b1, gamma), _mix(c0, c1, gamma)
        with_a, with_b = _sums_with(a, w, t), _sums_with(b, w, t)
        ab, ac, bb = _weigh(b, with_a), _weigh(c, with_a), _weigh(b, with_b)
        cc = _weigh(c, _sums_with(c, w, t)) + idle
        # The pivots' reciprocals, and each term's regression on the ones before it.
        i = 1 / _weigh(a, with_a)
        b_a, c_a = ab * i, ac * i
        pivot_b, bc = bb - b_a * ab, _weigh(c, with_b) - b_a * ac
        j = 1 / pivot_b
        c_b = bc * j
        pivot_c = cc - c_a * ac - c_b * bc
        solvable = (w[FOLD + t] >= terms) & (pivot_b > _SINGULAR * bb) & (pivot_c > _SINGULAR * cc)
        k = 1 / pivot_c if solvable else np.nan
        d_a = _weigh(a, data)
        d_b = _weigh(b, data) - b_a * d_a
        d_c = _weigh(c, data) - c_a * d_a - c_b * d_b
        third = d_c * k
        second = d_b * j - c_b * third
        w[FIRST + t], w[SECOND + t], w[THIRD + t] = (
            d_a * i - b_a * second - c_a * third,
            second,
            third,
        )
        residual = w[ENERGY + t] - d_a * d_a * i - d_b * d_b * j - d_c * third
        lean = b_a * c_b - c_a
        p, pq, q = i + b_a * b_a * j + lean * lean * k, -b_a * j - lean * c_b * k, j + c_b * c_b * k
        w[THIRD_STD + t] = math.sqrt(k * _finish(w, t, terms, residual, p, pq, q))


@compiled()
def _solve_quadratic(design: Array, count: int, w: Array) -> None:
    """Minimise |d − a x − b y − v y²|². With x eliminated, y is a root of a cubic."""
    for t in range(count):
        gamma, data = w[_GAMMA + t], (w[_D + t], w[_SD + t], w[_CD + t])
        a = _mix(_weights(design, 0, 0), _weights(design, 1, 0), gamma)
        b = _mix(_weights(design, 0, 1), _weights(design, 1, 1), gamma)
        with_a, with_v = _sums_with(a, w, t), (w[_V + t], w[_SV + t], w[_CV + t])
        aa, ab, av, ad = _weigh(a, with_a), _weigh(b, with_a), _weigh(a, with_v), _weigh(a, data)
        whole = _weigh(b, _sums_with(b, w, t))
        bb, bv, vv = (
            whole - ab * ab / aa,
            _weigh(b, with_v) - ab * av / aa,
            w[_VV + t] - av * av / aa,
        )
        bd, vd = _weigh(b, data) - ab * ad / aa, w[_VD + t] - av * ad / aa
        y = np.nan
        if w[FOLD + t] >= 2 and bb > _SINGULAR * whole:
            y = least_root(2 * vv, 3 * bv, bb - 2 * vd, -bd)
        w[FIRST + t], w[SECOND + t] = (ad - ab * y - av * y * y) / aa, y
        explained = y * (2 * bd + y * (2 * vd - bb - y * (2 * bv + y * vv)))
        q, lean = 1 / (bb + 4 * y * (bv + y * vv)), (ab + 2 * y * av) / aa
        _finish(
            w, t, 2, w[ENERGY + t] - ad * ad / aa - explained, 1 / aa + lean**2 * q, -lean * q, q
        )


@compiled()
def least_root(a: float, b: float, c: float, d: float) -> float:
    """The real root of least magnitude of a y³ + b y² + c y + d, in closed form.

    It is found as the greatest root of the cubic in 1/y, which no cancellation touches.
    """
    if abs(d) <= 1e-30 * abs(c):
        return -d / c
    e, f, g = c / (3 * d), b / d, a / d
    p, q = e * e - f / 3, e * (e * e - f / 2) + g / 2
    if q * q < p**3:
        angle, radius = math.acos(q / p**1.5) / 3, -2 * math.sqrt(p)
        low, high = radius * math.cos(angle) - e, radius * math.cos(angle + 2 * math.pi / 3) - e
        return 1 / (low if abs(low) > abs(high) else high)
    u = -math.copysign((abs(q) + math.sqrt(q * q - p**3)) ** (1 / 3), q)
    return 1 / (u + (p / u if u != 0 else 0.0) - e)

"""Traces from a stack of layers, built in the frequency domain."""

from dataclasses import dataclass

import numpy as np
import scipy

from qxr.kernels.core.rows import per_row
from qxr.kernels.core.signals import wavelet_spectrum
from qxr.kernels.core.types import Array
from qxr.kernels.propagation import ray_loops
from qxr.kernels.reflectivity import interfaces
from qxr.kernels.rocks import properties as rocks
from qxr.kernels.rocks.loss import LossLaw
from qxr.kernels.rocks.properties import Rock

_RPP, _RPS, _TPP, _TPS, _TSS = range(5)
_FEW_LAYERS, _NODES = 8, 24
_NO_LOSS = LossLaw(np.zeros(1, complex), np.zeros(1, complex))


@dataclass(frozen=True)
class Survey:
    """What is recorded: ``positions`` are offsets if ``by_offset``, else sines of angles."""

    start: float
    dt: float
    samples: int
    first_lag: float
    references: tuple[float, float]
    by_offset: bool
    converted: bool
    multiples: bool


def gathers(
    wavelets: Array, positions: Array, thickness: Array, *properties: Array, survey: Survey
) -> Array:
    """Traces on (row, position, time), for models on (row, layer)."""
    count = max(len(array) for array in (wavelets, thickness, *properties))
    out = np.full((count, positions.shape[1], survey.samples), np.nan)
    models = rocks.screened(*(per_row(values, count) for values in properties))
    for row, legs in enumerate(per_row(thickness, count)[:, :-1]):
        rock = models.take(row)
        if np.isfinite(rock.vp).all() and (legs > 0).all():
            with np.errstate(all="ignore"):
                out[row] = _gather(wavelets[row % len(wavelets)], positions[0], legs, rock, survey)
    return out


def _gather(
    wavelet: Array, positions: Array, thickness: Array, rock: Rock, survey: Survey
) -> Array:
    slowness, legs = _paths(positions, thickness, rock, survey)
    arrival = legs.sum(axis=(2, 3))
    if not np.isfinite(arrival).all() or (survey.by_offset and rock.anisotropic[:-1].any()):
        return np.array(np.nan)
    # Events long after the last sample are left out, and the rest get room for their tails.
    lead = abs(survey.first_lag) + len(wavelet) * survey.dt
    end = survey.start + survey.samples * survey.dt
    latest = min(arrival.max(), 2 * max(end, 0) + lead) if not survey.multiples else arrival.max()
    span = max(end, latest) - min(survey.start, 0) + lead
    size = scipy.fft.next_fast_len(
        int((16 if survey.multiples else 4) * span / survey.dt), real=True
    )
    source = wavelet_spectrum(wavelet, survey.first_lag - survey.start, survey.dt, size)
    band = np.flatnonzero(~(np.abs(source) <= 1e-10 * np.abs(source).max()))
    f = np.fft.rfftfreq(size, survey.dt)[band]
    law = _law(f, survey)
    if survey.multiples:
        response = _all_multiples(f, legs[0, -1].sum(axis=1), rock, law)
    else:
        response = np.zeros((len(positions), f.size), complex)
        upward = (rock.qs, law[1]) if survey.converted else (rock.qp, law[0])
        for base in np.flatnonzero((arrival <= latest).any(axis=0)).tolist():
            down, up = legs[:, base, :, 0] / rock.qp[:-1], legs[:, base, :, 1] / upward[0][:-1]
            delay = (
                arrival[:, base, None]
                + np.outer(down.sum(1), law[0])
                + np.outer(up.sum(1), upward[1])
            )
            strength = _strength(slowness[:, base, None], rock, base, f, survey)
            response += (
                (arrival[:, base, None] <= latest) * strength * np.exp(-2j * np.pi * f * delay)
            )
    spectra = np.zeros((len(positions), source.size), complex)
    spectra[:, band] = response * source[band]
    return scipy.fft.irfft(spectra, size)[:, : survey.samples]


def _law(f: Array, survey: Survey) -> LossLaw:
    return LossLaw.at(f, survey.references)


def _paths(positions: Array, thickness: Array, rock: Rock, survey: Survey) -> tuple[Array, Array]:
    """Each event's real p on (position, base), and its times on (position, base, layer, leg)."""
    down, up = rock.vp[:-1], (rock.vs if survey.converted else rock.vp)[:-1]
    if survey.by_offset:
        return ray_loops.reflections(*(np.array(a) for a in (thickness, down, up, positions)))
    speed = interfaces.phase_velocity(rock.take(slice(-1)), positions[:, None], _NO_LOSS).real
    vertical = np.tri(len(thickness))[..., None] * np.column_stack(
        [thickness / down, thickness / up]
    )
    return positions[:, None] / speed, per_row(vertical[None], len(positions))


def _strength(p: Array, rock: Rock, base: int, f: Array, survey: Survey) -> Array:
    """One reflection's coefficient times its transmission loss, on (position, frequency)."""
    lossy = rock.lossy[: base + 2].any()
    law = _law(f, survey) if lossy else _NO_LOSS
    pair = rock.take([base]), rock.take([base + 1])
    reflection = interfaces.scatter(p, *pair, law)[_RPS if survey.converted else _RPP]
    if not base:
        return reflection
    # Through many layers, transmission is found at a few frequencies: it is smooth in ln f.
    sparse = lossy and base >= _FEW_LAYERS
    if sparse:
        low, high = np.log(f[f > 0][[0, -1]])
        nodes = np.polynomial.chebyshev.chebpts1(_NODES)
        law = _law(np.exp(low + (nodes + 1) / 2 * (high - low)), survey)
    upper, lower = (rock.take((slice(k, base + k), None, None)) for k in (0, 1))
    there = interfaces.scatter(p, upper, lower, law)[_TPP]
    back = interfaces.scatter(p, lower, upper, law)[_TSS if survey.converted else _TPP]
    passed = (there * back).prod(axis=0)
    if sparse:
        series = np.polynomial.chebyshev.chebfit(nodes, np.nan_to_num(passed.T), _NODES - 1)
        place = (2 * (np.log(f) - low) / (high - low) - 1).clip(-1, 1)
        passed = np.polynomial.chebyshev.chebval(place, series)
    # A faster layer above turns back the ray that would reach this angle.
    fastest = (rock.vp * np.sqrt(1 + 2 * rock.epsilon))[:base].max()
    return np.where(np.abs(p) * fastest < 1, reflection * passed, 0)


def _all_multiples(f: Array, times: Array, rock: Rock, law: LossLaw) -> Array:
    """The whole response at normal incidence, with no free surface, built from the bottom up."""
    response = np.zeros(f.size, complex)
    for k in reversed(range(len(times))):
        above, below = (rock.rho[j] * rock.take(j).velocities(*law)[0] for j in (k, k + 1))
        r = (below - above) / (below + above)
        trip = np.exp(-2j * np.pi * f * times[k] * (1 + law[0] / rock.qp[k]))
        response = trip * (r + response) / (1 + r * response)
    return response

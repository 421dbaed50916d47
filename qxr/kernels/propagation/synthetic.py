"""Traces from a stack of layers, built in the frequency domain.

    X(f) = W(f) Σ R T exp(−2πif Σ t (1 + F/Q))

The outer sum is over the interfaces, and the inner one over the legs of the ray to each, of time
t. W is the wavelet, R the exact reflection coefficient, and T the product of the transmission
coefficients on the way down and up. The horizontal slowness is real, which keeps R continuous at
a critical angle. The loss law is in ``rocks.loss``, and the coefficients in ``reflectivity``.
"""

from collections.abc import Callable

import numpy as np
import scipy
from numpy.polynomial import chebyshev

from qxr.kernels.core.rows import count_rows, per_row, row_of
from qxr.kernels.core.signals import wavelet_spectrum
from qxr.kernels.core.types import Array
from qxr.kernels.propagation import ray_loops, vertical
from qxr.kernels.propagation.ray_loops import DOWN, UP, RayPaths
from qxr.kernels.propagation.recording import Recording
from qxr.kernels.reflectivity import interfaces
from qxr.kernels.reflectivity.waves import RPP, RPS, TPP, TSS
from qxr.kernels.rocks import properties as rocks
from qxr.kernels.rocks.loss import LossLaw
from qxr.kernels.rocks.properties import Rock

_HEARD_UNTIL = 2
"""Primaries later than this many times the traces' end are left out. Only their faint leading
tails could reach the traces, and each would lengthen the FFT."""

_PRIMARIES_PADDING = 4
_MULTIPLES_PADDING = 16
"""The FFT's length, as a multiple of the time that the primaries span. Anything that lasts longer
wraps round: the tails that loss gives, and the far longer trains of multiples. More padding costs
time in proportion."""

_SILENT = 1e-10
"""Frequencies at which the wavelet has less than this share of its peak are skipped, at an error
of that order."""

_MANY_LAYERS = 8
"""From this many interfaces on, transmission is interpolated between frequencies. Through fewer,
finding it at every frequency is cheap enough."""

_NODES = 24
"""The number of frequencies at which transmission is then computed. It is smooth in ln f, so a
Chebyshev series converges fast; each node costs a coefficient at every interface."""

_NO_LOSS = LossLaw(np.zeros(1, complex), np.zeros(1, complex))


def gathers(
    wavelets: Array,
    positions: Array,
    shares: Array,
    thickness: Array,
    *properties: Array,
    record: Recording,
    method: Callable[..., Array],
) -> Array:
    """Traces on (row, position, time); NaN for a model that is impossible or has no rays.

    Parameters
    ----------
    wavelets
        (row or 1, lag), at the record's sample interval.
    positions
        (1, position): offsets, sines or depths, as ``method`` takes them.
    shares
        (row or 1, 2 or 0): the number of shares and each row's own, if ``method`` takes those.
    thickness
        (row or 1, layer), in metres. The last layer's is not used.
    properties
        The fields of ``Rock``, each on (row or 1, layer).
    method
        What makes one model's traces: ``by_rays``, ``wavefield.gather`` or ``vertical.profile``.
    """
    count = count_rows(wavelets, shares, thickness, *properties)
    out = np.full((count, positions.shape[1], record.samples), np.nan)
    models = rocks.screened(*(per_row(values, count) for values in properties))
    for row in range(count):
        rock = models.take(row)
        heights = row_of(thickness, row)[:-1]
        if np.isfinite(rock.vp).all() and (heights > 0).all():
            with np.errstate(all="ignore"):
                where, share = row_of(positions, row), row_of(shares, row)
                out[row] = method(row_of(wavelets, row), where, heights, rock, record, *share)
    return out


def by_rays(
    wavelet: Array, positions: Array, thickness: Array, rock: Rock, record: Recording
) -> Array:
    """One model's primaries on (position, time), or all its waves at normal incidence."""
    if record.multiples:
        last_arrival = 2 * (thickness / rock.vp[:-1]).sum()
    else:
        paths = _paths(positions, thickness, rock, record)
        arrivals = paths.times.sum(axis=(2, 3))
        last_arrival = arrivals.max()
    is_traced = record.by_offset or (record.spreading and positions.any())
    if not np.isfinite(last_arrival) or (is_traced and rock.anisotropic[:-1].any()):
        return np.array(np.nan)

    # The last arrival to model, and an FFT with room for the tails.
    wavelet_room = abs(record.first_lag) + len(wavelet) * record.dt
    end = record.start + record.samples * record.dt
    heard = np.inf if record.multiples else _HEARD_UNTIL * max(end, 0) + wavelet_room
    latest = min(last_arrival, heard)
    span = max(end, latest) - min(record.start, 0) + wavelet_room
    padding = _MULTIPLES_PADDING if record.multiples else _PRIMARIES_PADDING
    size = scipy.fft.next_fast_len(int(padding * span / record.dt), real=True)

    source = wavelet_spectrum(wavelet, record.first_lag - record.start, record.dt, size)
    silent = np.abs(source) <= _SILENT * np.abs(source).max()
    band = np.flatnonzero(~silent)
    f = np.fft.rfftfreq(size, record.dt)[band]

    if record.multiples:
        column = vertical.of_rock(thickness, rock)
        response = -vertical.waves(column, np.zeros(1), f, record.law(f).p).up
    else:
        response = _primaries(f, paths, arrivals, latest, rock, record)
    spectra = np.zeros((len(positions), source.size), complex)
    spectra[:, band] = response * source[band]
    return scipy.fft.irfft(spectra, size)[:, : record.samples]


def _leg_speeds(rock: Rock, record: Recording) -> Array:
    """The velocities on (layer, leg), without the last layer."""
    return np.column_stack([rock.vp, rock.vs if record.converted else rock.vp])[:-1]


def _paths(positions: Array, thickness: Array, rock: Rock, record: Recording) -> RayPaths:
    """Traced rays by offset. By angle, the slowness at each interface with the vertical times."""
    speeds = _leg_speeds(rock, record)
    if record.by_offset:
        return ray_loops.reflections(np.array(thickness), speeds, np.array(positions))
    speed = interfaces.phase_velocity(rock.take(slice(-1)), positions[:, None], _NO_LOSS).real
    legs = np.tri(len(thickness))[..., None] * (thickness[:, None] / speeds)  # (base, layer, leg)
    return RayPaths(positions[:, None] / speed, per_row(legs[None], len(positions)))


def _primaries(
    f: Array, paths: RayPaths, arrivals: Array, latest: float, rock: Rock, record: Recording
) -> Array:
    """The sum of the reflections that arrive by ``latest``, on (position, frequency)."""
    law = record.law(f)
    above = rock.take(slice(-1))
    q_up = above.qs if record.converted else above.qp
    law_up = law.s if record.converted else law.p
    heard = arrivals <= latest
    scale = heard / _spreading(paths, rock, record) if record.spreading else heard
    response = np.zeros((len(arrivals), f.size), complex)
    for base in np.flatnonzero(heard.any(axis=0)).tolist():
        loss_down = (paths.times[:, base, :, DOWN] / above.qp).sum(axis=1)
        loss_up = (paths.times[:, base, :, UP] / q_up).sum(axis=1)
        delay = arrivals[:, base, None] + np.outer(loss_down, law.p) + np.outer(loss_up, law_up)
        strength = _strength(paths.slowness[:, base, None], rock, base, f, record)
        response += scale[:, base, None] * strength * np.exp(-2j * np.pi * f * delay)
    return response


def _strength(p: Array, rock: Rock, base: int, f: Array, record: Recording) -> Array:
    """R T for the base of one layer, on (position, frequency or 1)."""
    lossy = rock.lossy[: base + 2].any()
    law = record.law(f) if lossy else _NO_LOSS
    waves = interfaces.scatter(p, rock.take([base]), rock.take([base + 1]), law)
    reflection = waves[RPS if record.converted else RPP]
    if base == 0:
        return reflection
    if lossy and base >= _MANY_LAYERS:
        transmission = _interpolated_transmission(p, rock, base, f, record)
    else:
        transmission = _transmission(p, rock, base, law, record)
    # A faster layer above turns back the ray that would reach this angle.
    horizontal_vp = rock.vp * np.sqrt(1 + 2 * rock.epsilon)
    reaches = np.abs(p) * horizontal_vp[:base].max() < 1
    return np.where(reaches, reflection * transmission, 0)


def _transmission(p: Array, rock: Rock, base: int, law: LossLaw, record: Recording) -> Array:
    """T, down and up through the first ``base`` interfaces."""
    upper = rock.take((slice(0, base), None, None))
    lower = rock.take((slice(1, base + 1), None, None))
    down = interfaces.scatter(p, upper, lower, law)[TPP]
    up = interfaces.scatter(p, lower, upper, law)[TSS if record.converted else TPP]
    return (down * up).prod(axis=0)


def _interpolated_transmission(
    p: Array, rock: Rock, base: int, f: Array, record: Recording
) -> Array:
    """``_transmission`` as a Chebyshev series in ln f."""
    positive = f[f > 0]
    low = np.log(positive.min())
    high = np.log(positive.max())
    nodes = chebyshev.chebpts1(_NODES)
    law = record.law(np.exp(low + (nodes + 1) / 2 * (high - low)))
    at_nodes = _transmission(p, rock, base, law, record)
    series = chebyshev.chebfit(nodes, np.nan_to_num(at_nodes.T), _NODES - 1)
    place = (2 * (np.log(f) - low) / (high - low) - 1).clip(-1, 1)
    return chebyshev.chebval(place, series)


def _spreading(paths: RayPaths, rock: Rock, record: Recording) -> Array:
    """L = cos θ₀/v₀ √(Σ v²t · Σ v²t/cos²θ) over the legs, on (position, base), in metres."""
    speeds = _leg_speeds(rock, record)
    squares = 1 - (paths.slowness[..., None, None] * speeds) ** 2  # cos²θ
    squares = np.where(paths.times > 0, squares, 1)
    areas = speeds**2 * (paths.times if record.by_offset else paths.times / np.sqrt(squares))
    sums = areas.sum(axis=(2, 3)) * (areas / squares).sum(axis=(2, 3))
    # A ray that a faster layer turns back has no event, so any length will do for it.
    return np.nan_to_num(np.sqrt(squares[..., 0, DOWN] * sums) / rock.vp[0], nan=np.inf)

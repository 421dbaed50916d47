"""A synthetic survey with a known answer, for trying methods and for benchmarks."""

from typing import Any, NamedTuple

import numpy as np
import scipy
import xarray as xr
from numpy.typing import ArrayLike

from qxr import schema
from qxr.errors import InputError, require_count, require_positive
from qxr.kernels.core.rows import count_rows, per_row
from qxr.kernels.core.signals import wavelet_spectrum
from qxr.kernels.core.types import Array
from qxr.kernels.rocks.loss import DEFAULT_REFERENCE_FREQUENCY, absorption, dispersion
from qxr.lazy import blocks
from qxr.lazy.blocks import Output
from qxr.lazy.chunks import opened_bytes
from qxr.modelling.wavelets import ricker
from qxr.schema.calls import public

_SEABED = 0.15  # its reflection coefficient
_RESERVOIR = 0.85  # the impedance ratio at its top
_BELOW = 1.25  # and at its base
_SEABED_TIME, _TOP_TIME, _BASE_TIME = 0.25, 0.75, 1.10  # s, far from the dome
_RELIEF = 0.08  # s by which its crest is higher
_LOWEST_Q = 12.0
_HIGHEST_Q = 200.0

_FULL_LENGTH = 1.5
"""Seconds that the scene takes. It is squeezed into shorter traces, and longer ones hold noise."""

_SHORTEST = 0.8
"""Seconds. Squeezed this far, the three reflections still do not overlap."""

_COARSEST = 0.004
"""Seconds between samples. At that Nyquist frequency the wavelet is down to 1e-6 of its peak."""

_HIGHEST_FREQUENCY = 150
"""Hz. Above this the wavelet has under 1e-9 of its peak, which float32 cannot show."""

_WIDEST = 60
"""Degrees: well short of the base's critical angle of 70."""

_TAIL_ROOM = 512
"""Samples of padding, in which the lossy events' tails die away before they wrap round."""

_BACKGROUND_Q = 80.0
"""Of the thin beds above and below the reservoir, in the dense example."""

_BED = 0.003  # s of two-way time, far thinner than the wavelet
_CONTRAST = 0.05  # the RMS change of ln(impedance) that one bed brings, as in well logs
_MEMORY = 0.5  # the share of ln(impedance) kept from bed to bed; under 1, it weakens low Hz
_FACIES = 1 / 25  # RMS radians per trace at which a bed's contrast changes along the survey


class _Package(NamedTuple):
    """Beds that thicken and thin together. Arrays are on (row, 1)."""

    thickness: Array  # two-way seconds
    usual_thickness: float  # which sets how many beds it has
    q: Array | float
    top_coefficient: float


@public
def example_survey(
    inlines: int = 40,
    crosslines: int = 50,
    samples: int = 750,
    *,
    dt: float = 0.002,
    angle: ArrayLike | None = None,
    noise: float = 0.005,
    seed: int = 0,
    dense: bool = False,
) -> xr.Dataset:
    """A lazy synthetic survey over a domed reservoir whose Q falls from 200 to 12 at the crest.

    Each trace has three reflections of a 30 Hz Ricker wavelet: a seabed with a coefficient of
    0.15, and the reservoir's top and base. There is no other loss, unless it is ``dense``.

    Parameters
    ----------
    inlines, crosslines, samples
        The survey's size. Nothing is computed until it is asked for.
    dt
        The sample interval in seconds.
    angle
        Degrees, for acoustic angle gathers in place of a stack.
    noise
        The RMS of white noise, as a fraction of the reservoir reflection's peak.
    seed
        Chooses the noise, which does not depend on the chunks.
    dense
        Fill the whole stack below the seabed with thin beds, as real rock is, and give the rock
        around the reservoir a Q of 80. ``seed`` then chooses the beds too.

    Returns
    -------
    float32 ``amplitude`` with its ``wavelet``; the times ``seabed``, ``horizon`` (the
    reservoir's top) and ``base``; and the reservoir's ``true_q``.

    Raises
    ------
    InputError
        If the traces would be under 0.8 s long, or sampled more coarsely than at 4 ms.

    Examples
    --------
    >>> import qxr
    >>> survey = qxr.example_survey(inlines=3, crosslines=5, samples=500)
    >>> dict(survey.amplitude.sizes)
    {'inline': 3, 'crossline': 5, 'time': 500}
    >>> round(float(survey.true_q.min()))
    12
    """
    import dask.array

    shape = {
        "inline": require_count("inlines", inlines),
        "crossline": require_count("crosslines", crosslines),
    }
    samples = require_count("samples", samples)
    dt = require_positive("dt", dt)
    if samples * dt < _SHORTEST or dt > _COARSEST:
        raise InputError(
            f"The survey needs {_SHORTEST} s or more of samples, "
            f"at most {1000 * _COARSEST:g} ms apart."
        )
    if not noise >= 0:
        raise InputError(f"noise must be zero or more, not {noise}.")
    degrees = schema.axis_values("angle", 0 if angle is None else angle)
    if np.abs(degrees).max() > _WIDEST:
        raise InputError(
            f"The example's angles go up to {_WIDEST} degrees, short of the critical one."
        )
    if dense and angle is not None:
        raise InputError("The dense example is a stack; drop angle or dense.")

    traces = max(1, opened_bytes() // (4 * samples * degrees.size))
    chunks = {"inline": max(1, traces // crosslines), "crossline": traces}
    i, j = (
        xr.Variable(dim, dask.array.arange(size, chunks=chunks[dim])) for dim, size in shape.items()
    )
    x = (2 * i - (inlines - 1)) / max(inlines - 1, 1)
    y = (2 * j - (crosslines - 1)) / max(crosslines - 1, 1)
    radius2 = x**2 + y**2
    stretch = min(1.0, samples * dt / _FULL_LENGTH)
    maps: dict[str, Any] = {
        "seabed": stretch * (_SEABED_TIME + 0.01 * x + 0 * y),
        "horizon": stretch * (_TOP_TIME - _RELIEF * np.exp(-radius2)),
        "base": stretch * (_BASE_TIME - _RELIEF * np.exp(-radius2)),
        "true_q": 1 / (1 / _HIGHEST_Q + (1 / _LOWEST_Q - 1 / _HIGHEST_Q) * np.exp(-3 * radius2)),
    }
    wavelet = ricker(30, dt)
    amplitude = blocks.apply(
        _traces,
        [(value, []) for value in (i, j, *maps.values())],
        {"amplitude": Output(("angle", "time"), np.float32)},
        sizes={"angle": degrees.size, "time": samples},
        params={
            "wavelet": wavelet.values,
            "dt": dt,
            "samples": samples,
            "sines": np.sin(np.deg2rad(degrees)),
            "crosslines": crosslines,
            "dense": dense,
            "noise": noise,
            "seed": require_count("seed", seed, 0),
        },
        batch_bytes=2**18,
    )
    coords = {
        **{dim: np.arange(1, size + 1) for dim, size in shape.items()},
        "angle": degrees,
        "time": np.arange(samples) * dt,
        "lag": wavelet["lag"].values,
        "reference_frequency": DEFAULT_REFERENCE_FREQUENCY,
    }
    variables = {**amplitude, "wavelet": wavelet, **maps}
    params = {"noise": noise, "seed": seed, "dense": dense or None}
    out = schema.result(variables, None, "example_survey", params, coords=coords)
    return out if angle is not None and np.ndim(angle) else out.isel(angle=0, drop=angle is None)


def _traces(
    *places: Array,
    wavelet: Array,
    dt: float,
    samples: int,
    sines: Array,
    crosslines: int,
    dense: bool,
    noise: float,
    seed: int,
) -> Array:
    count = count_rows(*places)
    inline, crossline, seabed, top, base, q = (per_row(v, count)[:, None] for v in places)
    span = samples * dt if dense else min(samples * dt, _FULL_LENGTH)
    size = scipy.fft.next_fast_len(int(span / dt) + _TAIL_ROOM, real=True)
    source = wavelet_spectrum(wavelet, -(len(wavelet) // 2) * dt, dt, size)
    f = np.fft.rfftfreq(size, dt)
    f = f[f < _HIGHEST_FREQUENCY]
    if dense:
        packages = _packages(seabed, top, base, q, span)
        beds = _thin_beds(inline, crossline, packages, f, seed)
        response = (beds * np.exp(-2j * np.pi * f * seabed))[:, None]
    else:
        response = _three_events(*(v[:, None] for v in (seabed, top, base, q)), f=f, sines=sines)
    signal = scipy.fft.irfft(source[: f.size] * response, size)[..., :samples]
    out = np.zeros((count, len(sines), samples), np.float32)
    if noise:
        for gather, number in zip(out, np.ravel(inline * crosslines + crossline), strict=True):
            np.random.default_rng([seed, number]).standard_normal(dtype=np.float32, out=gather)
        out *= noise * (1 - _RESERVOIR) / (1 + _RESERVOIR)
    out[..., : signal.shape[-1]] += signal
    return out


def _packages(seabed: Array, top: Array, base: Array, q: Array, span: float) -> list[_Package]:
    """The overburden, the reservoir, and the rock from there to the end of the traces."""
    stretch = min(1.0, span / _FULL_LENGTH)
    into, out_of = ((ratio - 1) / (ratio + 1) for ratio in (_RESERVOIR, _BELOW))
    return [
        _Package(top - seabed, stretch * (_TOP_TIME - _SEABED_TIME), _BACKGROUND_Q, _SEABED),
        _Package(base - top, stretch * (_BASE_TIME - _TOP_TIME), q, into),
        _Package(span - base, span - stretch * _BASE_TIME, _BACKGROUND_Q, out_of),
    ]


def _three_events(
    seabed: Array, top: Array, base: Array, q: Array, *, f: Array, sines: Array
) -> Array:
    """The spectrum on (row, angle, frequency), from acoustic coefficients for equal densities."""
    sin2 = sines[:, None] ** 2
    above = np.sqrt(1 - sin2)
    slowness = (1 + dispersion(f, DEFAULT_REFERENCE_FREQUENCY) / q) / _RESERVOIR
    inside = np.sqrt(slowness**2 - sin2)
    below = np.sqrt((_RESERVOIR * _BELOW) ** -2 - sin2)
    upper = (above - inside) / (above + inside)
    lower = (inside - below) / (inside + below)
    lower = lower * (1 - upper**2) * absorption(f, (base - top) / q, DEFAULT_REFERENCE_FREQUENCY)
    events = ((_SEABED, seabed), (upper, top), (lower, base))
    return np.asarray(sum(r * np.exp(-2j * np.pi * f * t) for r, t in events))


def _thin_beds(
    inline: Array, crossline: Array, packages: list[_Package], f: Array, seed: int
) -> Array:
    """The primaries' spectrum on (row, frequency), with time 0 at the top of the first package.

    ``inline`` and ``crossline`` are (row, 1), in traces, and ``f`` is in Hz.
    """
    law = dispersion(f, DEFAULT_REFERENCE_FREQUENCY)
    total = np.zeros((len(inline), f.size), np.complex64)
    for number, package in reversed(list(enumerate(packages))):
        beds = max(round(package.usual_thickness / _BED), 1)
        rng = np.random.default_rng([seed, number, 1])
        coefficients = _coefficients(inline, crossline, beds, rng)
        coefficients[:, 0] = package.top_coefficient
        trip = np.exp(-2j * np.pi * f * package.thickness / beds * (1 + law / package.q))
        trip = trip.astype(np.complex64)
        for coefficient in coefficients.T[::-1]:
            total *= trip
            total += coefficient[:, None]
    return total


def _coefficients(inline: Array, crossline: Array, beds: int, rng: np.random.Generator) -> Array:
    """The coefficient at the top of each bed, on (row, bed)."""
    along, across = _FACIES * rng.normal(size=(2, beds))
    phase = rng.uniform(0, 2 * np.pi, beds)
    facies = np.cos(along * inline + across * crossline + phase)
    log_impedance = rng.laplace(0, _CONTRAST, beds) * facies
    for bed in range(1, beds):
        log_impedance[:, bed] += _MEMORY * log_impedance[:, bed - 1]
    return (np.diff(log_impedance, prepend=0) / 2).astype(np.float32)

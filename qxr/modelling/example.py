"""A synthetic survey with a known answer, for trying methods and for benchmarks."""

from typing import Any

import numpy as np
import scipy
import xarray as xr
from numpy.typing import ArrayLike

from qxr import blocks, schema
from qxr.blocks import Output
from qxr.errors import InputError, require_count, require_positive
from qxr.kernels.core.rows import per_row
from qxr.kernels.core.signals import wavelet_spectrum
from qxr.kernels.core.types import Array
from qxr.kernels.rocks.loss import DEFAULT_REFERENCE_FREQUENCY, absorption, dispersion
from qxr.modelling.wavelets import ricker

_SEABED = 0.15  # its reflection coefficient
_RESERVOIR = 0.85  # the impedance ratio at its top
_BELOW = 1.25  # and at its base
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


def example_survey(
    inlines: int = 40,
    crosslines: int = 50,
    samples: int = 750,
    *,
    dt: float = 0.002,
    angle: ArrayLike | None = None,
    noise: float = 0.005,
    seed: int = 0,
) -> xr.Dataset:
    """A lazy synthetic survey over a domed reservoir whose Q falls from 200 to 12 at the crest.

    Each trace has three reflections of a 30 Hz Ricker wavelet: a seabed with a coefficient of
    0.15, and the reservoir's top and base. There is no other loss.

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

    Returns
    -------
    float32 ``amplitude`` with its ``wavelet``; the times ``seabed``, ``horizon`` (the
    reservoir's top) and ``base``; and the reservoir's ``true_q``.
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

    traces = max(1, blocks.CHUNK_BYTES // 2 // (4 * samples * degrees.size))
    chunks = {"inline": max(1, traces // crosslines), "crossline": traces}
    i, j = (
        xr.Variable(dim, dask.array.arange(size, chunks=chunks[dim])) for dim, size in shape.items()
    )
    x = (2 * i - (inlines - 1)) / max(inlines - 1, 1)
    y = (2 * j - (crosslines - 1)) / max(crosslines - 1, 1)
    radius2 = x**2 + y**2
    stretch = min(1.0, samples * dt / _FULL_LENGTH)
    maps: dict[str, Any] = {
        "seabed": stretch * (0.25 + 0.01 * x + 0 * y),
        "horizon": stretch * (0.75 - 0.08 * np.exp(-radius2)),
        "base": stretch * (1.10 - 0.08 * np.exp(-radius2)),
        "true_q": 1 / (1 / _HIGHEST_Q + (1 / _LOWEST_Q - 1 / _HIGHEST_Q) * np.exp(-3 * radius2)),
    }
    wavelet = ricker(30, dt)
    amplitude = blocks.apply(
        _traces,
        [(value, []) for value in (i * crosslines + j, *maps.values())],
        {"amplitude": Output(("angle", "time"), np.float32)},
        sizes={"angle": degrees.size, "time": samples},
        params={
            "wavelet": wavelet.values,
            "dt": dt,
            "samples": samples,
            "sines": np.sin(np.deg2rad(degrees)),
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
    out = schema.result(
        variables, None, "example_survey", {"noise": noise, "seed": seed}, coords=coords
    )
    return out if angle is not None and np.ndim(angle) else out.isel(angle=0, drop=angle is None)


def _traces(
    numbers: Array,
    *maps: Array,
    wavelet: Array,
    dt: float,
    samples: int,
    sines: Array,
    noise: float,
    seed: int,
) -> Array:
    seabed, top, base, q = (per_row(values, len(numbers))[:, None, None] for values in maps)
    size = scipy.fft.next_fast_len(
        int(min(samples * dt, _FULL_LENGTH) / dt) + _TAIL_ROOM, real=True
    )
    source = wavelet_spectrum(wavelet, -(len(wavelet) // 2) * dt, dt, size)
    f = np.fft.rfftfreq(size, dt)
    f = f[f < _HIGHEST_FREQUENCY]
    sin2 = sines[:, None] ** 2
    above = np.sqrt(1 - sin2)
    inside = np.sqrt(
        ((1 + dispersion(f, DEFAULT_REFERENCE_FREQUENCY) / q) / _RESERVOIR) ** 2 - sin2
    )
    below = np.sqrt((_RESERVOIR * _BELOW) ** -2 - sin2)
    upper = (above - inside) / (above + inside)
    lower = (inside - below) / (inside + below)
    lower = lower * (1 - upper**2) * absorption(f, (base - top) / q, DEFAULT_REFERENCE_FREQUENCY)
    events = ((_SEABED, seabed), (upper, top), (lower, base))
    response = sum(r * np.exp(-2j * np.pi * f * t) for r, t in events)
    signal = scipy.fft.irfft(source[: f.size] * response, size)[..., :samples]
    out = np.zeros((len(numbers), len(sines), samples), np.float32)
    if noise:
        for gather, number in zip(out, numbers, strict=True):
            np.random.default_rng([seed, number]).standard_normal(dtype=np.float32, out=gather)
        out *= noise * (1 - _RESERVOIR) / (1 + _RESERVOIR)
    out[..., : signal.shape[-1]] += signal
    return out

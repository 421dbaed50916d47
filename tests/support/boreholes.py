"""VSPs through dense rock, by propagator matrices. Nothing here imports qxr."""

from functools import cache

import numpy as np
import xarray as xr

from tests.support import forward, rocks

DT, SAMPLES = 0.002, 900
DEPTHS = [800, 1500, 1700, 2400]
Q = np.array([70.0, 25, 120])
LEVELS = np.arange(800, 2401, 16.0)
BLOCKY = np.array(
    [
        [600, 1900, 900, 2050, 70, 70],
        [400, 2300, 1150, 2150, 90, 90],
        [300, 2600, 1350, 2200, 30, 30],
        [0, 3000, 1600, 2300, 120, 120],
    ]
)
"""Rows of thickness, vp, vs, rho, qp and qs, for a peer to model."""

_SIZE, _SIGMA = 1024, 3.0  # of the FFT, and its damping in 1/s
_F = np.fft.rfftfreq(_SIZE, DT)
_BAND = _F < 140


@cache
def well(seed, colours=(rocks.BLUE,)):
    """Logs every half metre, from above the levels to well below them."""
    return rocks.well(600, 2700, seed, colours, step=0.5)[["vp", "rho"]]


def miswritten(logs, share=0.2, seed=0):
    """The logs, with errors of this share of their beds' contrasts and of the same colour."""
    return logs * _contrasts(1000 + seed) ** share


@cache
def _contrasts(seed):
    logs = well(seed)
    return logs / logs.rolling(depth=200, center=True, min_periods=1).mean()


@cache
def response(seed, colours=(rocks.BLUE,), pressure=False):
    """Motion on (level, frequency), for a unit wave that sets out from the surface."""
    logs = well(seed, colours)
    depth, damped = logs.depth.values, _F[_BAND] - 1j * _SIGMA / (2 * np.pi)
    law = -np.log(1j * damped / 30) / np.pi
    quality = np.r_[60, Q, 120][np.searchsorted(DEPTHS, depth, side="right")]
    slowness = (1 + law / quality[:, None]) / logs.vp.values[:, None]
    impedance = logs.rho.values[:, None] / slowness
    phase = 2 * np.pi * damped * slowness * 0.5
    # From a wave that only goes down beneath the logs, carry pressure and velocity upwards.
    p, v, found = impedance[-1], np.ones(damped.size), {}
    for k, cosine, sine in zip(
        range(depth.size)[::-1], np.cos(phase)[::-1], np.sin(phase)[::-1], strict=True
    ):
        p, v = cosine * p + 1j * impedance[k] * sine * v, cosine * v + 1j * sine * p / impedance[k]
        found[depth[k]] = p / impedance[0] if pressure else v
    incident = (v + p / impedance[0]) / 2 * np.exp(2j * np.pi * damped * 0.33 * (1 + law / 60))
    return np.array([found[level] for level in LEVELS]) / incident


def traces(spectra, frequency=35.0, kind="zero"):
    """Responses under a wavelet, whose frequency may differ from one to the next."""
    out, time = np.zeros((len(spectra), _F.size), complex), DT * np.arange(_SIZE)
    for row, own in enumerate(np.broadcast_to(frequency, len(spectra))):
        out[row, _BAND] = spectra[row] * _source(float(own), kind)
    return (np.fft.irfft(out) * np.exp(_SIGMA * time))[:, :SAMPLES]


@cache
def _source(frequency, kind):
    wavelet = forward.wavelet(DT, kind, frequency)
    damped = _F[_BAND] - 1j * _SIGMA / (2 * np.pi)
    taper = np.sin(np.pi / 2 * ((140 - _F[_BAND]) / 30).clip(0, 1)) ** 2
    return taper * (np.exp(-2j * np.pi * np.outer(damped, wavelet.lag.values)) @ wavelet.values)


def survey(
    seed, *, noise=0.003, coloured=False, varying=0.0, drifting=0.0, ringing=0.0, tube=0.0,
    kind="zero", **rock,
):  # fmt: skip
    """A VSP with uneven gains, its ``monitor``, and which levels are made to ``ring``.

    ``noise`` is a share of each trace's peak. The source's frequency is ``varying`` by a share from
    shot to shot, or ``drifting`` by one from the first to the last. ``tube`` is the strength of a
    slow wave that a fracture at 1200 m sends up and down the hole.
    """
    rng, count, time = np.random.default_rng(seed), LEVELS.size, DT * np.arange(SAMPLES)
    frequency = 35 * (
        1 + varying * rng.normal(size=count) + drifting * np.linspace(-0.5, 0.5, count)
    )
    spectra = response(seed, **rock).copy()
    rings = rng.permutation(count) < ringing * count
    for level in np.flatnonzero(rings):
        x = (_F[_BAND] - 1j * _SIGMA / (2 * np.pi)) / rng.uniform(35, 80)
        damping = 1 / rng.uniform(4, 12)
        spectra[level] *= (1 + 1j * damping * x) / (1 - x**2 + 1j * damping * x)
    clean = traces(spectra, frequency, kind)
    peaks = abs(clean).max(axis=1, keepdims=True)
    if tube:
        start = time[abs(clean[LEVELS == 1200]).argmax()]
        shape = (np.pi * 20 * (time - start - abs(LEVELS[:, None] - 1200) / 1450)) ** 2
        clean += tube * np.median(peaks) * (1 - 2 * shape) * np.exp(-shape)
    hiss = rng.normal(size=clean.shape)
    if coloured:
        corners = np.interp(np.fft.rfftfreq(SAMPLES, DT), [2, 8, 20, 80, 90], [0, 3, 1, 1, 0])
        hiss = np.fft.irfft(np.fft.rfft(hiss) * corners)
    gains = np.exp(0.3 * rng.normal(size=(count, 1))) / LEVELS[:, None]
    values = gains * (clean + noise * peaks * hiss / hiss.std())
    near = traces(
        np.exp(-0.1 * (2j * np.pi * _F[_BAND] + _SIGMA)) * np.ones((count, 1)), frequency, kind
    )
    near += noise * rng.normal(size=near.shape)
    coords = {"receiver_depth": LEVELS, "time": time}
    monitor = xr.DataArray(near, coords)
    return xr.DataArray(values, coords).to_dataset(name="amplitude"), monitor, rings

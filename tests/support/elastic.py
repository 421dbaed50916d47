"""Angle gathers of thinly bedded elastic rock. Nothing here imports qxr.

Coefficients come from Zoeppritz's 4 × 4 system, and whole wavefields from Kennett's recursion on
those, where qxr carries an impedance.
"""

import numpy as np
import scipy
import xarray as xr

from tests.support import rocks

DT = 0.004
NAMES = ("vp", "vs", "rho")


def ricker(frequency=30.0):
    lag = DT * np.arange(-20, 21)
    return xr.DataArray(_ricker(lag, frequency), {"lag": lag}, name="wavelet")


def _ricker(lag, frequency):
    square = (np.pi * frequency * lag) ** 2
    return (1 - 2 * square) * np.exp(-square)


def logs(seed, seconds=1.0, start=1.5, colours=(rocks.WHITE,), strength=1.0):
    """Layers one sample thick, on time, with the statistics of real wells."""
    well = rocks.well(1500, 1500 + 2300 * seconds, seed, colours, step=0.5)
    sample = (np.cumsum(1 / well.vp.values) / DT).astype(int)
    count = round(seconds / DT)
    m = np.array([np.bincount(sample, np.log(well[n])) / np.bincount(sample) for n in NAMES])
    trend = m[:, :count] - scipy.signal.detrend(m[:, :count])
    return as_logs(trend + strength * (m[:, :count] - trend), start + DT * np.arange(count))


def as_logs(m, time):
    return xr.Dataset({n: ("time", np.exp(v)) for n, v in zip(NAMES, m)}, {"time": time})  # noqa: B905


def logarithms(rock):
    return np.log([rock[name].values for name in NAMES])


def smoothed(rock, hertz=6.0):
    b, a = scipy.signal.butter(2, hertz, fs=1 / DT)
    return as_logs(
        scipy.signal.filtfilt(b, a, logarithms(rock), padtype="even", padlen=40), rock.time
    )


def _waves(rock, p):
    """Columns of displacement and traction: P and S going down, then up. (..., 4, 4)."""
    vp, vs, rho = rock
    a, b = (np.conj(np.sqrt(np.conj(1 / v**2 - p**2 + 0j))) for v in (vp, vs))
    a, b = (np.where(q.imag > 1e-12, -q, q) for q in (a, b))
    m, g, p = 2 * rho * vs**2 * p, rho * (1 - 2 * (vs * p) ** 2), p + 0 * a
    columns = [
        vp * np.array([p, a, m * a, g + 0 * a]),
        vs * np.array([b, -p, g + 0 * a, -m * b]),
        vp * np.array([p, -a, -m * a, g + 0 * a]),
        vs * np.array([b, p, -g + 0 * a, -m * b]),
    ]
    return np.moveaxis(columns, (0, 1), (-1, -2)), np.stack([a, b], -1)


def _scattering(upper, lower):
    """[[R down, T up], [T down, R up]] at an interface."""
    leaving = np.concatenate([upper[..., 2:], -lower[..., :2]], -1)
    return np.linalg.solve(leaving, np.concatenate([-upper[..., :2], lower[..., 2:]], -1))


def primaries(rock, angles, frequency=30.0, background=None):
    """Exact coefficients, for rays that have these angles in the background."""
    values = np.exp(logarithms(rock))
    speed = (smoothed(rock) if background is None else background).vp.values
    p = np.sin(np.radians(angles))[:, None] / np.sqrt(speed[1:] * speed[:-1])
    r = _scattering(_waves(values[:, :-1], p)[0], _waves(values[:, 1:], p)[0])[..., 0, 0].real
    time = rock.time.values
    return _gather(
        r @ _ricker(time - (time[1:, None] - DT / 2), frequency), angles, time, frequency
    )


def response(rock, p, f, q=(np.inf, np.inf)):
    """Rpp at the top of the first layer, on the frequencies ``f``, which may be complex."""
    vp, vs, rho = np.exp(logarithms(rock))
    law = -0.5j - np.log(f / 30) / np.pi if np.isfinite(q[0]) else np.zeros(1)
    lossy = [v[:, None] / (1 + law / quality) for v, quality in zip((vp, vs), q, strict=True)]
    waves, slowness = _waves((*lossy, rho[:, None]), p)
    s, r = _scattering(waves[:-1], waves[1:]), np.zeros((f.size, 2, 2))
    for n in range(vp.size - 2, -1, -1):
        down, up_through, through, up = (
            s[n, :, :2, :2],
            s[n, :, :2, 2:],
            s[n, :, 2:, :2],
            s[n, :, 2:, 2:],
        )
        r = down + up_through @ r @ np.linalg.solve(np.eye(2) - up @ r, through + 0 * r)
        phase = np.exp(-1j * np.pi * f[:, None] * slowness[n] * vp[n] * DT)
        r = phase[:, :, None] * r * phase[:, None, :]
    return r[:, 0, 0]


def plane_waves(rock, angles, frequency=30.0, q=(np.inf, np.inf), slownesses=40):
    """Every multiple and conversion, flattened by the background and given one wavelet."""
    speed, time = smoothed(rock).vp.values, rock.time.values
    wanted = np.sin(np.radians(angles))[:, None] / speed
    period = 2 * time.size * DT
    f = np.arange(0.5, 4.5 * frequency * period) / period - 1j / period
    flat, grid = [], wanted.max() * np.linspace(0, 1, slownesses) ** 0.5
    for p in grid:
        cosine = np.sqrt((1 - (p * speed) ** 2).clip(0.05))
        delay = DT * (cosine.cumsum() - cosine / 2)
        x = f * cosine[:, None] / frequency
        source = 2 / np.sqrt(np.pi) * x**2 * np.exp(-(x**2)) * cosine[:, None] / frequency
        turned = source * np.exp(2j * np.pi * f * delay[:, None])
        flat.append(2 / period * (turned @ response(rock, p, f, q)).real)
    each = zip(wanted.T, np.transpose(flat), strict=True)
    values = np.transpose([scipy.interpolate.CubicSpline(grid**2, one)(at**2) for at, one in each])
    return _gather(values, angles, time, frequency)


def _gather(values, angles, time, frequency):
    coords = {"angle": np.asarray(angles, float), "time": time}
    return xr.Dataset({"amplitude": xr.DataArray(values, coords), "wavelet": ricker(frequency)})


def with_noise(gather, share, kind="wavelet", seed=0):
    """Noise: ``"white"``, flat in a ``"band"``, of the ``"wavelet"``, or also ``"shared"``."""
    noise = np.random.default_rng(seed).normal(size=gather.amplitude.shape)
    if kind == "band":
        noise = scipy.signal.filtfilt(*scipy.signal.butter(4, (5, 65), "band", fs=1 / DT), noise)
    elif kind != "white":
        noise = scipy.ndimage.convolve1d(noise, gather.wavelet.values, mode="wrap")
    if kind == "shared":
        steps = 4 / np.diff(gather.angle).mean()
        noise = scipy.ndimage.gaussian_filter1d(
            noise, steps, gather.amplitude.get_axis_num("angle")
        )
    level = share * gather.amplitude.std().item() / noise.std()
    return gather.assign(amplitude=gather.amplitude + level * noise)


def scores(found, rock, background=None, names=("p_impedance", "vp_vs"), band=False):
    """For each name: the RMS error over the variation about the background, and the share in 2σ.

    With ``band``, what lies above 60 Hz, where the wavelet has a fifth of its peak, is left out.
    """
    background, out = smoothed(rock) if background is None else background, []
    b, a = scipy.signal.butter(6, 60, fs=1 / DT)
    for name in names:
        true, smooth = (derived(one, name).values for one in (rock, background))
        value, std = found[name].values, found[f"{name}_std"].values
        departures = np.log([value / true, true / smooth])
        departures = scipy.signal.filtfilt(b, a, departures) if band else departures
        error, variation = np.linalg.norm(departures[:, 10:-10], axis=1)
        out.append([error / variation, (abs(value - true) < 2 * std)[10:-10].mean()])
    return np.array(out)


def derived(rock, name):
    combined = {"p_impedance": rock.vp * rock.rho, "s_impedance": rock.vs * rock.rho}
    return (combined | {"vp_vs": rock.vp / rock.vs} | dict(rock))[name]

"""A lossy target in dense logged layering. The traces come from a propagator matrix, not qxr."""

import numpy as np
import xarray as xr

from tests.support import forward, rocks

DT = 0.002
RICKER = forward.wavelet(DT)
TOP = 400  # the target's first layer, and so its time in milliseconds
SPEED = 2000.0  # m/s, at which a layer of 1 ms is 1 m thick


def propagated(impedance, times, inverse_q, source=RICKER, samples=450):
    """Pressure and velocity carried up through layers on (..., layer); the last has no base."""
    size = 2048
    f = np.fft.rfftfreq(size, DT)
    f = f[f < 130]
    slowness = 1 + np.multiply.outer(inverse_q, forward.loss_law(f))
    velocity = np.ones((*impedance.shape[:-1], f.size), complex)
    pressure = velocity * impedance[..., -1, None] / slowness[-1]
    for k in reversed(range(impedance.shape[-1] - 1)):
        z, angle = impedance[..., k, None] / slowness[k], np.pi * f * times[k] * slowness[k]
        cos, sin = np.cos(angle), 1j * np.sin(angle)
        pressure, velocity = (
            cos * pressure + sin * z * velocity,
            cos * velocity + sin / z * pressure,
        )
    z = impedance[..., 0, None] / slowness[0]
    shape = np.exp(-2j * np.pi * np.outer(f, source.lag.values)) @ source.values
    response = (pressure - z * velocity) / (pressure + z * velocity)
    return np.fft.irfft(shape * response, size)[..., :samples]


def impedances(count, seed=0, beds=rocks.reflectivity):
    """On (count, 800 layers of 1 ms). ``beds(count, seconds, seed)`` gives the reflectivity."""
    return _integrated(beds(count, 0.8, seed))


def _integrated(reflectivity):
    return 5e6 * np.exp(2 * np.arctanh(reflectivity).cumsum(axis=-1))


def traces(impedance, q, thickness, factor=1.0, around=np.inf, **options):
    """With this Q, and this factor on the impedance, in ``thickness`` layers from ``TOP``."""
    index = np.arange(impedance.shape[-1])
    inside = (index >= TOP) & (index < TOP + thickness)
    times = np.full(index.size, rocks.LAYER)
    changed = impedance * np.where(inside, factor, 1)
    return propagated(changed, times, np.where(inside, 1 / q, 1 / around), **options)


def model(impedance, **options):
    """The layers as qxr takes them. Depth in metres is time in milliseconds."""
    rho = xr.DataArray(impedance / SPEED, dims=("trace", "layer")[-impedance.ndim :])
    count = impedance.shape[-1]
    variables = {"vp": ("layer", np.full(count, SPEED)), "thickness": ("layer", np.ones(count))}
    rho = rho * (2500 / rho.mean("layer")) if impedance.ndim > 1 else rho
    return xr.Dataset({**variables, "rho": rho.assign_attrs(units="kg/m3"), **options})


def tie(impedance, wavelet=RICKER, trusted=True):
    """The same as a tie's logs: five samples a layer, 1000 m deeper."""
    depth = (np.arange(5 * impedance.size) + 0.5) / 5
    logs = {
        "vp": np.full(depth.size, SPEED),
        "rho": impedance.repeat(5) / SPEED,
        "well_time": depth * rocks.LAYER,
    }
    variables = {name: ("depth", values) for name, values in logs.items()}
    return xr.Dataset(
        {**variables, "wavelet": wavelet, "trusted": trusted}, {"depth": 1000 + depth}
    )


def with_errors(count, q, thickness, error, in_band, seed=0, beds=rocks.reflectivity):
    """The fit when the logs' reflectivity and the data are each wrong by this share of their RMS.

    The logs' error is another stretch of logs, and so has the colour of reflectivity.
    """
    reflectivity = beds(count, 0.8, seed)
    wrong = beds(count, 0.8, seed + 1)
    wrong *= error * _rms(reflectivity) / _rms(wrong)
    clean = traces(_integrated(reflectivity), q, thickness)
    noise = np.random.default_rng(seed).normal(size=clean.shape)
    if in_band:
        noise = np.array([np.convolve(row, RICKER.values, "same") for row in noise])
    data = forward.dataset(clean + error * _rms(clean) / _rms(noise) * noise, DT)
    logs = model(_integrated(reflectivity + wrong))
    return data.avf.invert_q(wavelet=RICKER, layering=logs, target=(TOP, TOP + thickness))


def _rms(values):
    return np.sqrt((values**2).mean(axis=-1, keepdims=True))

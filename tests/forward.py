"""Forward models written apart from qxr, straight from the equations. Nothing here imports it."""

import numpy as np
import xarray as xr


def spread(f, reference=30.0):
    f = np.asarray(f, float)
    return np.where(f > 0, -0.5j - np.log(np.where(f > 0, f, 1) / reference) / np.pi, 0)


def coefficient(f, z, q, upper_q=np.inf, angle=0.0, reference=30.0):
    """Innanen's eq. 1, from the cosines of the two angles."""
    upper, lower = 1 / (1 + spread(f, reference) / upper_q), z / (1 + spread(f, reference) / q)
    sine = np.sin(np.radians(angle))
    cos_upper, cos_lower = np.sqrt(1 - sine**2), np.sqrt(1 - (lower / upper * sine) ** 2)
    return (lower * cos_upper - upper * cos_lower) / (lower * cos_upper + upper * cos_lower)


def layer_response(f, z, q, thickness, z_base):
    """A lossy layer between elastic half-spaces, as the sum of its first 60 reverberations."""
    inside = z / (1 + spread(f) / q)
    top, base = (inside - 1) / (inside + 1), (z * z_base - inside) / (z * z_base + inside)
    trip = base * np.exp(-2j * np.pi * f * thickness * (1 + spread(f) / q))
    return top + (1 - top**2) * trip * sum((-top * trip) ** n for n in range(60))


def wavelet(dt, kind="zero", frequency=30.0, phase=0.0):
    """A Ricker wavelet; the same with a frequency-dependent phase; or a causal damped sine."""
    lag = np.arange(-round(4 / frequency / dt), round(4 / frequency / dt) + 1) * dt
    if kind == "causal":
        values = (
            (lag > 0) * np.sin(2 * np.pi * frequency * lag) * lag * np.exp(-4 * frequency * lag)
        )
    else:
        f = np.fft.rfftfreq(4096, dt)
        turn = np.radians(phase) + (kind == "mixed") * (0.7 + 0.6 * (f / frequency - 1) ** 2)
        spectrum = f**2 * np.exp(-((f / frequency) ** 2) + 1j * turn)
        values = np.fft.irfft(spectrum)[np.rint(lag / dt).astype(int)]
    return xr.DataArray(values / np.abs(values).max(), {"lag": lag}, "lag")


def traces(source, events, dt, samples=None, start=0.0):
    """The sum of events (time, response), each response a number or a function of frequency."""
    samples = samples or round(1.6 / dt)
    f = np.fft.rfftfreq(8192, dt)
    if isinstance(source, str):
        shape = np.ones(f.size)
    else:
        shape = np.exp(-2j * np.pi * np.outer(f, source.lag.values)) @ source.values
    total = sum(
        (r(f) if callable(r) else r) * np.exp(-2j * np.pi * f * (np.asarray(t)[..., None] - start))
        for t, r in events
    )
    return np.fft.irfft(shape * total)[..., :samples]


def dataset(values, dt, dims=("trace", "time"), start=0.0, **coords):
    values = np.asarray(values)
    time = start + np.arange(values.shape[-1]) * dt
    return xr.Dataset({"amplitude": (dims[-values.ndim :], values)}, {"time": time, **coords})

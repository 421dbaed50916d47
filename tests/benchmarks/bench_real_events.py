"""The speed of ``invert_q`` in dense, real reflections, where most fits are slow and flagged."""

import numpy as np
import xarray as xr

import qxr
from tests.benchmarks.harness import Figure, best, real_fft, real_traces

DT = 0.004
TRACES = 8000
RESERVOIR = slice(0.8, 2.8)  # s: below the sea floor's multiples, and above the noise


def wavelets(ds):
    """A Ricker and the data's zero-phase wavelet, scaled so that a peak of 3σ reads as 0.1."""
    samples = ds.amplitude.sel(time=RESERVOIR).values
    spectra = np.fft.rfft(samples * np.hanning(samples.shape[1]))
    pulse = np.fft.irfft(np.sqrt((np.abs(spectra) ** 2).mean(axis=0)))
    lags = np.arange(-25, 26)
    estimated = xr.DataArray(pulse[lags] / pulse[0] * np.hanning(lags.size), {"lag": lags * DT})
    scale = 3 * float(samples.std()) / 0.1
    return qxr.ricker(25, DT) * scale, estimated * scale


def snapped(ds, time):
    """The time of each trace's largest sample within 20 ms of ``time``."""
    return abs(ds.amplitude.sel(time=slice(time - 0.02, time + 0.02))).idxmax("time")


def run():
    ds = real_traces(TRACES)
    ricker, estimated = wavelets(ds)
    top = snapped(ds, 2.0)
    jobs = [
        ("on a snapped horizon", 25, {"horizon": top, "wavelet": ricker}),
        ("on a snapped horizon, estimated wavelet", 25, {"horizon": top, "wavelet": estimated}),
        ("at a constant time", 25, {"horizon": 1.5, "wavelet": ricker}),
        ("with no horizon", 25, {"wavelet": ricker}),
        ("with `base=`", 150, {"horizon": top, "base": top + 0.04, "wavelet": ricker}),
    ]
    for name, bound, options in jobs:
        fit, floor = best(
            lambda options=options: ds.avf.invert_q(**options),
            real_fft(ds.amplitude.values),
            repeats=3,
        )
        yield Figure(f"`invert_q` of real traces {name}", fit / floor, "FFTs", at_most=bound)

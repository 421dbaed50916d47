"""Horizons and spectral attributes, on real 1500-sample float32 traces at 4 ms.

The times are processor times, so other work on the machine changes the ratios little.
"""

import time

import numpy as np
import xarray as xr

import qxr
from tests.benchmarks.harness import Figure, real_fft, real_traces


def least(*calls, repeats=3):
    """The shortest processor time of each call, interleaved, after one round to warm up."""
    times = np.empty((repeats + 1, len(calls)))
    for repeat, which in np.ndindex(times.shape):
        start = time.process_time()
        calls[which]()
        times[repeat, which] = time.process_time() - start
    return times[1:].min(axis=0)


def run():
    ds = real_traces(12000)
    horizon = xr.DataArray(np.linspace(1.0, 3.0, ds.sizes["cdp"]), dims="cdp")
    calls = {
        "`snap` to a peak": lambda: qxr.snap(ds, horizon),
        "`snap` to the envelope": lambda: qxr.snap(ds, horizon, to="envelope"),
        "`extract` at a horizon": lambda: qxr.extract(ds, horizon),
        "`extract`, RMS over 100 ms": lambda: qxr.extract(ds, horizon, window=0.1),
        "`extract`, largest over 100 ms": lambda: qxr.extract(
            ds, horizon, window=0.1, statistic="max_abs"
        ),
    }
    floor, *times = least(real_fft(ds.amplitude.values), *calls.values())
    for name, ours in zip(calls, times, strict=True):
        yield Figure(name, ours / floor, "real FFTs", at_most=3)

    ds = ds.isel(cdp=slice(1500))
    ours, floor = least(ds.avf.attributes, ds.avf.fst)
    yield Figure("`attributes`, 17 bands", ours / floor, "times `fst`", at_most=2)

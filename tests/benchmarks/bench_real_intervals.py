"""Local spectra and interval Q on real traces, and LSSI on gathers."""

import numpy as np
import xarray as xr

import qxr
from tests.benchmarks.harness import Figure, best, real_fft, real_traces

TRACES = 6000  # a pool's terms and sums take 42 kB a trace
GATHERS, OFFSETS, SAMPLES = 100, 48, 1000


def run():
    line = real_traces(TRACES)
    yield figure("`spectra`, real traces", line, lambda: line.avf.spectra(2.0), 50)

    horizons = list(np.linspace(0.6, 3.0, 7))
    yield figure(
        "`interval_q`, real traces, six intervals pooled over 21",
        line,
        lambda: line.avf.interval_q(horizons, pool={"cdp": 21}),
        70,
    )

    model = qxr.layers(
        vp=[1700, 2200, 2700, 3200, 3800], qp=[20, 60, 90, 140, 200], thickness=[300, 400, 500, 600]
    )
    gathers = noisy_gathers(model)
    name = f"LSSI, {OFFSETS} offsets and 4 layers"
    yield figure(name, gathers, lambda: gathers.avf.interval_q(model=model), 70)


def figure(name, ds, call, bound):
    traces = ds.amplitude.values
    ours, floor = best(call, real_fft(traces), repeats=3)
    note = f"{traces[..., 0].size / ours:,.0f} traces/s"
    return Figure(name, ours / floor, "real FFTs", at_most=bound, note=note)


def noisy_gathers(model):
    time, offset = 0.002 * np.arange(SAMPLES), np.linspace(25, 600, OFFSETS)
    gather = qxr.synthesize(model, qxr.ricker(30, 0.002), time=time, offset=offset)
    noise = 5e-4 * np.random.default_rng(0).normal(size=(GATHERS, OFFSETS, SAMPLES))
    amplitude = xr.DataArray(noise, dims=("cdp", "offset", "time")) + gather.amplitude
    return amplitude.astype("f4").to_dataset(name="amplitude")

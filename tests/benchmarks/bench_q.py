"""The estimates of Q."""

import numpy as np
import xarray as xr

import qxr
from tests.benchmarks.harness import Figure, best, real_fft, survey


def run():
    ds = survey(20000)
    calls = {
        "`invert_q`": (ds.avf.invert_q, 25),
        "`invert_q` with no horizon": (ds.drop_vars("horizon").avf.invert_q, 25),
        "`interval_q` on a stack": (lambda: ds.avf.interval_q([ds.horizon, ds.base]), 30),
    }
    for name, (call, bound) in calls.items():
        ours, floor = best(call, real_fft(ds.amplitude.values), repeats=3)
        yield Figure(
            name, ours / floor, "real FFTs", at_most=bound, note=f"{20000 / ours:,.0f} traces/s"
        )

    model = qxr.layers(
        vp=[1700, 2200, 2700, 3200, 3800], qp=[20, 60, 90, 140, 200], thickness=[300, 400, 500, 600]
    )
    gather = qxr.synthesize(model, ds.wavelet, time=ds.time, offset=np.linspace(25, 600, 48))
    noise = 5e-4 * np.random.default_rng(0).normal(size=(100, 48, 2000))
    gathers = (gather[["amplitude"]] + xr.DataArray(noise, dims=("cdp", "offset", "time"))).astype(
        "f4"
    )
    (ours,) = best(lambda: gathers.avf.interval_q(model=model), repeats=2)
    yield Figure("LSSI", 100 / ours, "gathers/s", note="48 offsets, 4 layers")

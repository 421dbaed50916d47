"""Timing for the benchmarks. Every figure is a ratio of two times taken in the same run."""

import os
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.fft
import xarray as xr

import qxr

CORES = os.cpu_count() or 1


@dataclass
class Figure:
    """One measured figure. ``at_least`` or ``at_most`` is its required bound, if it has one."""

    name: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    note: str = ""

    @property
    def met(self):
        low = self.at_least is None or self.value >= self.at_least
        return low and (self.at_most is None or self.value <= self.at_most)


def best(*calls, repeats=5):
    """The shortest wall time of each call, after one to warm up, with the calls interleaved."""
    times = [[] for _ in calls]
    for _ in range(repeats + 1):
        for call, record in zip(calls, times, strict=True):
            start = time.perf_counter()
            call()
            record.append(time.perf_counter() - start)
    return [min(record[1:]) for record in times]


def real_fft(traces):
    """The floor for trace-by-trace work: one real FFT of every trace, on all cores."""
    return lambda: scipy.fft.rfft(traces, axis=-1, workers=CORES)


def survey(traces):
    """The example survey in memory: 2000-sample float32 traces at 2 ms, with 2% noise."""
    ds = qxr.example_survey(traces // 100, 100, 2000, noise=0.02).compute()
    return (
        ds.stack(trace=["inline", "crossline"])
        .transpose("trace", ...)
        .reset_index("trace")
        .copy(deep=True)
    )


def percent(name, share, **options):
    return Figure(name, 100 * float(share), "%", **options)


def data_folder():
    if not os.environ.get("QXR_TEST_DATA"):
        raise SystemExit("This benchmark needs the public data: set QXR_TEST_DATA to its folder.")
    return Path(os.environ["QXR_TEST_DATA"])


def real_traces(count):
    """A line of float32 traces, 1500 samples at 4 ms: Penobscot's, to and fro."""
    line = qxr.open_dataset(data_folder() / "seismic" / "penobscot_xl1155.sgy").amplitude.squeeze()
    values = line.values[:, :1500]
    values = np.pad(values, ((0, max(count - len(values), 0)), (0, 0)), "symmetric")[:count]
    return xr.Dataset({"amplitude": (("cdp", "time"), values)}, {"time": line.time.values[:1500]})


def line(count):
    """Real traces if the public data are at hand, and else the example survey's."""
    if os.environ.get("QXR_TEST_DATA"):
        return real_traces(count)
    return survey(count)[["amplitude"]].rename(trace="cdp")


@contextmanager
def one_core():
    """qxr uses the cores that it is allowed."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def cost(name, call, ds, at_most=None):
    """The time of ``call`` in real FFTs of the traces of ``ds``."""
    traces = np.nan_to_num(ds.amplitude.values)
    ours, floor = best(call, real_fft(traces), repeats=3)
    note = f"{np.prod(traces.shape[:-1]) / ours:,.0f} traces/s"
    return Figure(name, ours / floor, "real FFTs", at_most=at_most, note=note)


def real_gathers(count):
    """Copies of a flattened Gulf of Mexico gather: 92 offsets of 1500 samples at 4 ms."""
    gather = qxr.open_dataset(data_folder() / "seismic" / "gom_cdp_nmo.su", length_units="ft")
    gather = gather.squeeze(drop=True).isel(time=slice(1500))
    return repeated(gather.compute(), gather=count)


def repeated(ds, **count):
    """Copies of the traces along a new first dimension, laid out as a file's would be."""
    ds = ds[["amplitude"]].expand_dims(count)
    return ds.copy(data={"amplitude": np.ascontiguousarray(ds.amplitude.values)})

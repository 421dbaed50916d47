"""Data with a known answer, which the tests bound and the accuracy benchmark measures."""

from functools import cache
from typing import NamedTuple

import numpy as np
import xarray as xr

import qxr
from tests.support import forward, geology, rocks

DT = 0.002
RICKER = forward.wavelet(DT)

FOUR_LAYERS = [180, 400, 500, 600], [1700, 2200, 2700, 3200], np.array([20, 60, 90, 140])
FOUR_LAYER_MODEL = qxr.layers(vp=[*FOUR_LAYERS[1], 3800], thickness=FOUR_LAYERS[0])
OFFSETS = np.arange(50, 1001, 25.0)

SECTIONS = {
    "F3": ("f3_inlines_110_111.sgy", [0.5, 1.3]),
    "Penobscot": ("penobscot_xl1155.sgy", [0.8, 1.8]),
}


def event(z=1.2, q=20.0, time=0.8, source=RICKER, dt=DT, samples=None, **options):
    return forward.traces(
        source, [(time, lambda f: forward.coefficient(f, z, q, **options))], dt, samples
    )


def noisy(trace, level, count):
    """Copies with white noise of ``level`` times the peak."""
    noise = np.random.default_rng(0).normal(size=(count, trace.shape[-1]))
    return forward.dataset(trace + level * np.abs(trace).max() * noise, DT)


def pair(q, above=0.0, noise=0.0, count=1, kind="zero", dt=DT):
    """Two events 0.4 s apart in rock of this Q, under a t/Q of ``above``."""
    events = [(0.5, forward.lossy(0.1, above)), (0.9, forward.lossy(-0.07, above + 0.4 / q))]
    trace = forward.traces(forward.wavelet(dt, kind), events, dt)
    return forward.dataset(
        trace + 0.1 * noise * np.random.default_rng(0).normal(size=(count, trace.size)), dt
    )


def contrasting(impedance, q):
    """Primaries 0.4 s apart from 0.5 s, with exact coefficients; and those without loss."""
    z, events = np.divide(impedance[1:], impedance[:-1]), []
    for k, ratio in enumerate(z):
        path = forward.lossy(1.0, 0.4 * np.sum(1 / np.array(q[1 : k + 1], float)))

        def response(f, k=k, ratio=ratio, path=path):
            return path(f) * forward.coefficient(f, ratio, q[k + 1], q[k])

        events.append((0.5 + 0.4 * k, response))
    return forward.traces(RICKER, events, DT, 250 + 200 * len(z)), (z - 1) / (z + 1)


def noisy_gathers(gather, level, count):
    noise = np.random.default_rng(0).normal(size=(count, *gather.amplitude.shape))
    return gather + level * abs(gather.amplitude).max() * xr.DataArray(
        noise, dims=("cdp", "offset", "time")
    )


def exact_gather():
    """A model of Q = 25, 70 and 120, and its gather with coefficients that depend on frequency."""
    model = qxr.layers(
        vp=[1800, 2200, 2700, 3300],
        qp=[25, 70, 120, 200],
        rho=[1.9, 2.1, 2.3, 2.5],
        thickness=[300, 500, 600],
    )
    gather = qxr.synthesize(model, qxr.ricker(30, DT), time=1.8, offset=np.arange(50, 651, 50))
    return model, gather[["amplitude"]]


def bound(level):
    """The Cramér-Rao bound on 1/Q for the default event, with z and the time unknown."""
    clean, step = event(), 1e-6
    moved = [event(q=1 / (0.05 + step)), event(z=1.2 + step), event(time=0.8 + step)]
    jacobian = (np.array(moved) - clean) / step
    return level * np.abs(clean).max() * np.sqrt(np.linalg.inv(jacobian @ jacobian.T)[0, 0])


def beside_neighbours(strength, level, count):
    """The default event with another 24 to 120 ms away, and those gaps."""
    rng = np.random.default_rng(1)
    gaps = rng.uniform(0.024, 0.12, count) * rng.choice([-1, 1], count)
    others = forward.traces(
        RICKER, [(0.8 + gaps, 0.09 * strength * rng.choice([-1, 1], (count, 1)))], DT
    )
    return noisy(event() + others, level, count), gaps


def section(folder, file):
    return qxr.open_dataset(folder / "seismic" / file).sel(time=slice(0, 2.6)).compute()


def fit_inside(ds, q, strength=50):
    """The fit of an event at random times in a section, peaking at ``strength`` times its RMS."""
    real = ds.amplitude.values.reshape(-1, ds.sizes["time"]).astype(float)
    times, source = np.random.default_rng(0).uniform(0.45, 1.6, len(real)), forward.wavelet(0.004)
    added = event(q=q, time=times, source=source, dt=0.004, samples=real.shape[1])
    both = forward.dataset(added + real / real.std() * np.abs(added).max() / strength, 0.004)
    return both.avf.invert_q(xr.DataArray(times, dims="trace"), wavelet=source)


def with_loss(ds, q):
    return ds.copy(data={"amplitude": forward.with_loss(ds.amplitude.values, ds.time.values, q)})


def mean_inverse_q(field, top, base):
    """A field's mean 1/Q between two times, from its loss."""
    loss = field.loss.interp(time=[top, base])
    return (loss.isel(time=1, drop=True) - loss.isel(time=0, drop=True)) / (base - top)


def loss_coverage(field, loss):
    """The share of traces whose whole loss is within 2σ of the truth."""
    last = field.isel(time=-1)
    return float((abs(last.loss - loss) < 2 * last.loss_std).mean())


def with_lens(ds, dim, first, top=0.8, thickness=0.3, q=25, width=200):
    """A section with a lossy lens in ``width`` traces from the index ``first``."""
    values, time = ds.amplitude.values.copy(), ds.time.values
    inside = slice(first, first + width)
    assert ds.amplitude.dims == (dim, "time")
    values[inside] = forward.with_loss(values[inside], time, q, top, top + thickness)
    return ds.copy(data={"amplitude": values})


def gain_jump(line, dim, q, times):
    """The largest ratio of compensation's gain between neighbours, with one trace everywhere."""
    same = line.amplitude.isel({dim: line.sizes[dim] // 2}, drop=True).broadcast_like(
        line.amplitude
    )
    level = same.to_dataset().avf.compensate(q).amplitude.sel(time=times).std("time")
    return float(np.exp(abs(np.log(level).diff(dim)).max()))


class Line(NamedTuple):
    data: xr.Dataset
    dim: str
    intervals: list  # of times over which a loss is measured, the longest first
    deep: slice  # where compensation's gain is measured


@cache
def generated_line(count=600, seconds=2.4, q=120, noise=0.05, seed=0):
    """A line at 4 ms, of continuous dense layering whose colour changes, with white noise."""
    beds = rocks.continuous(count, seconds, seed, rocks.MIXED)
    ds = geology.section(beds, geology.loss_of(q), dt=0.004, noise=noise, seed=seed)
    ds = ds.rename(trace="cdp").assign_coords(cdp=np.arange(count))
    return Line(ds, "cdp", [(0.3, seconds - 0.4), (0.5, 1.3)], slice(seconds - 0.9, seconds - 0.4))


def line(request, name):
    """The "generated" line, or a real one, for which a test skips if there is no public data."""
    if name == "generated":
        return generated_line()
    return real_line(request.getfixturevalue("data"), name)


@cache
def whole_line(folder, name):
    if name == "f3":
        return qxr.open_dataset(folder / "seismic" / SECTIONS["F3"][0]).sel(inline=110).compute()
    return qxr.open_dataset(folder / "seismic" / SECTIONS["Penobscot"][0]).squeeze().compute()


def real_line(folder, name):
    ds = whole_line(folder, name)
    if name == "f3":
        return Line(ds, "crossline", [(0.3, 1.7), (0.5, 1.3)], slice(1.3, 1.8))
    intervals = [(0.5, 3.0), (0.8, 1.8), (2.0, 3.0)]
    return Line(ds.sel(time=slice(0, 3.6)), "inline", intervals, slice(2.5, 3.5))

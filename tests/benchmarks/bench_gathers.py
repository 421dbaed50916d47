"""From gathers as they are delivered to AVO: its errors, its speed and its memory."""

import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

import qxr
from tests.benchmarks.bench_scale import JOB, python
from tests.benchmarks.harness import Figure, cost, percent, real_gathers, real_traces
from tests.support import forward, gathers

SEEDS, BINS = range(4), range(6, 36, 4)
SOURCE = gathers.source(0.004)
MODEL = qxr.layers(vp=gathers.VP, qp=gathers.Q, thickness=gathers.THICKNESS[:-1])
CHAIN = (
    "qxr.standardize(ds, flat=True).avf.compensate(150, velocity=2000).avo.correct_spreading(2000)"
    ".avo.to_angle(2000, range(6, 36, 4), width=4).avo.match_wavelet(qxr.ricker(30, 0.004))"
    ".avo.trim().avo.shuey().avo.classify()"
)


def prepared(ds, velocity=MODEL, q=MODEL, wavelet=SOURCE, trim=False):
    flat = ds.avo.nmo(velocity).avf.compensate(q, velocity=velocity).avo.correct_spreading(velocity)
    angles = flat.avo.to_angle(velocity, BINS, width=4).avo.match_wavelet(wavelet)
    return angles.avo.trim() if trim else angles


def estimated_q():
    """The field of a near stack, along a line of 24 independent stretches of the same rock."""
    near = [gathers.recorded(seed, offsets=3).avo.nmo(MODEL).mean("offset") for seed in range(24)]
    return xr.concat(near, "cdp").avf.q_field(0.25, 2.1, pool="all")


def with_noise(ds, share):
    level = share * ds.amplitude.sel(time=gathers.TARGET, offset=slice(500)).std().item()
    return ds + level * xr.DataArray(
        np.random.default_rng(0).normal(size=ds.amplitude.shape), dims=ds.amplitude.dims
    )


def accuracy():
    field, wrong = estimated_q(), gathers.rms_velocity(1.03)

    def angles_first(ds):
        angles = ds.avo.nmo(MODEL).avo.to_angle(MODEL, BINS, width=4).avf.compensate(MODEL)
        return angles.avo.correct_spreading(MODEL).avo.match_wavelet(SOURCE)

    def before_nmo(ds):
        flat = ds.avf.compensate(MODEL).avo.nmo(MODEL).avo.correct_spreading(MODEL)
        return flat.avo.to_angle(MODEL, BINS, width=4).avo.match_wavelet(SOURCE)

    def only_angles_wrong(ds):
        flat = ds.avo.nmo(MODEL).avf.compensate(MODEL, velocity=wrong).avo.correct_spreading(wrong)
        return flat.avo.to_angle(wrong, BINS, width=4).avo.match_wavelet(SOURCE)

    jobs = [
        ("All known", prepared, 20),
        ("Compensated before NMO", before_nmo, 25),
        ("Compensated on angle gathers", angles_first, 25),
        ("With trim", lambda ds: prepared(ds, trim=True), 20),
        ("RMS velocity in place of rays", lambda ds: prepared(ds, gathers.rms_velocity()), 20),
        ("No compensation", lambda ds: prepared(ds, q=np.inf), None),
        ("Q 20% too high", lambda ds: prepared(ds, q=1.2 * gathers.interval_q()), None),
        ("Q from q_field", lambda ds: prepared(ds, q=field), None),
        ("An estimated wavelet, scale aside", lambda ds: prepared(ds, wavelet=None), None),
        ("Velocity 3% high, on flat gathers", only_angles_wrong, None),
        ("Velocity 3% high, in NMO too; trim", lambda ds: prepared(ds, wrong, trim=True), None),
        ("White noise, 10% of the near traces", lambda ds: prepared(with_noise(ds, 0.1)), None),
    ]
    for name, job, bound in jobs:
        found = []
        for seed in SEEDS:
            angles = job(gathers.recorded(seed))
            found.append(
                gathers.errors(
                    angles.avo.shuey(), angles.wavelet, gathers.rock(seed), "scale" in name
                )
            )
        intercept, gradient = np.mean(found, axis=0)
        yield percent(f"{name}: intercept", intercept, at_most=bound and 6)
        yield percent(f"{name}: gradient", gradient, at_most=bound)
    late = [(gathers.flat_angles(gathers.rock(seed), 0.006), gathers.rock(seed)) for seed in SEEDS]
    before, after = (
        np.mean(
            [
                gathers.errors(step(ds).avo.shuey(), forward.wavelet(0.004), beds)[1]
                for ds, beds in late
            ]
        )
        for step in (lambda ds: ds, lambda ds: ds.avo.trim())
    )
    yield percent(
        "6 ms of moveout, trimmed: gradient", after, at_most=30, note=f"{before:.0%} before"
    )


def speed():
    ds = qxr.standardize(real_gathers(64).rename(gather="cdp"), flat=True)
    field = real_traces(64).avf.q_field()
    time = xr.DataArray([0.0, 1.9, 3, 4, 6], dims="time")
    speeds = xr.DataArray([1500, 1500, 1650, 1870, 2300], {"time": time})
    velocity = speeds * xr.DataArray(np.linspace(1, 1.05, 64), dims="cdp")

    def chain():
        flat = ds.avf.compensate(field, velocity=velocity).avo.correct_spreading(velocity)
        angles = flat.avo.to_angle(velocity, BINS, width=4).avo.match_wavelet(SOURCE)
        return angles.avo.trim().avo.shuey().avo.classify()

    yield cost("The whole chain, with a field and a velocity for each gather", chain, ds, 150)


def memory():
    gather, peaks = real_gathers(10).rename(gather="crossline").chunk(), []
    with tempfile.TemporaryDirectory() as name:
        source, target = Path(name, "in.sgy"), Path(name, "out.nc")
        for inlines in (20, 200):
            qxr.save(gather.expand_dims(inline=inlines).chunk(inline=2), source, overwrite=True)
            peaks.append(python(JOB.format(call=CHAIN, chunks="'auto'"), source, target)[1])
    note = f"{peaks[1] * 1024 / 1e9:.2f} GB for 184,000 traces"
    yield Figure(
        "The chain: memory for 10 times the traces", peaks[1] / peaks[0], "times", None, 1.3, note
    )


def run():
    yield from accuracy()
    yield from speed()
    yield from memory()

"""Whole wavefields: their speed beside PyGRT's, and what they do to LSSI and to AVO."""

import time
import warnings
from itertools import product

import numpy as np
import xarray as xr

import qxr
from tests.benchmarks.bench_gathers import BINS, SOURCE, prepared
from tests.benchmarks.harness import Figure, best, one_core, percent
from tests.modelling.test_wavefield import WATER, difference, model_of
from tests.support import gathers, peer_wavefield, rocks

RICKER = qxr.ricker(25, 0.004)  # whose band ends where the peer's is told to
OFFSETS, SAMPLES = np.arange(50.0, 2001, 50), 500


def stack_of(count):
    """Rows of water over this many layers of generated rock, 1000 m in all."""
    logs = rocks.well(1000, 2000, step=1000 / count / 10).coarsen(depth=10, boundary="trim").mean()
    beds = [[1000 / count, *rock, 80, 50] for rock in zip(logs.vp, logs.vs, logs.rho, strict=True)]
    return np.array([WATER, *beds], float)


def whole(rows):
    model = model_of(rows, reference_frequency=peer_wavefield.TOP)
    time = 0.004 * np.arange(SAMPLES)
    return lambda: qxr.synthesize(model, RICKER, time=time, offset=OFFSETS, multiples=True)


def speed():
    rows = stack_of(100)
    with one_core():
        one, more = best(whole(rows), whole(stack_of(400)), repeats=3)
        start = time.perf_counter()
        peer_wavefield.run(rows, 0, [20], OFFSETS, 0.004, SAMPLES, threads=1)
        peer = time.perf_counter() - start
    note = f"{one:.2f} s against {peer:.0f} s"
    yield Figure("100 layers, each on one core", peer / one, "times PyGRT's speed", 100, note=note)
    yield Figure("The same on all cores", one / best(whole(rows))[0], "times one core's speed", 1.5)
    yield Figure("Four times the layers", more / one, "times the cost", at_most=4.4)
    true = peer_wavefield.gather(rows, RICKER, OFFSETS, SAMPLES)
    true -= peer_wavefield.direct_wave(1500, RICKER, OFFSETS, SAMPLES)
    own = whole(rows)().amplitude.values
    worst = difference(own[:, 50:-50], true[:, 50:-50]).max()
    yield percent("Its worst trace's difference from PyGRT's", worst, at_most=2)


def lssi():
    """Three blocky layers on a half-space, with 0.3% noise."""
    errors, covered = [], []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        vp = np.cumsum([rng.uniform(1700, 2000), *rng.uniform(250, 500, 3)])
        q = np.exp(rng.uniform(np.log(25), np.log(150), 4))
        rock = {
            "vp": vp,
            "vs": vp / 2,
            "rho": 310 * vp**0.25,
            "thickness": rng.uniform(300, 550, 3),
        }
        ds = qxr.synthesize(
            qxr.layers(**rock, qp=q, qs=q),
            qxr.ricker(35, 0.002),
            time=2.0,
            offset=np.arange(25.0, 651, 25),
            multiples=True,
        )
        weakest = abs(ds.amplitude[0]).sel(
            time=slice(2 * (rock["thickness"] / vp[:3]).sum() - 0.05, None)
        )
        ds["amplitude"] += 0.003 * weakest.max().item() * rng.normal(size=ds.amplitude.shape)
        fit = ds.avf.interval_q(model=qxr.layers(**rock))
        errors.append(abs(fit.inverse_q.values * q[:3] - 1))
        covered.append((abs(fit.inverse_q - 1 / q[:3]) < 2 * fit.inverse_q_std)[fit.usable])
    note = "by layer: " + ", ".join(f"{e:.1%}" for e in np.nanmedian(errors, axis=0))
    yield percent("LSSI on whole wavefields: median error", np.nanmedian(errors), note=note)
    usable = f"{np.concatenate(covered).size / np.size(errors):.0%} usable"
    yield percent("The same: truth within 2σ", np.concatenate(covered).mean(), note=usable)


def bedded(seed, first, strength):
    """The rock of ``support.gathers``, with beds of 5 m from ``first`` metres down."""
    logs = rocks.well(0, 2600, seed, step=0.5).coarsen(depth=10).mean()
    layer = (logs.depth.values // 100).astype(int)
    smooth = logs.rolling(depth=41, center=True, min_periods=1).mean()
    beds = (logs / smooth) ** (strength * (logs.depth > first))
    vp = gathers.VP[layer]
    return qxr.layers(
        vp=vp * beds.vp.values,
        vs=vp / 2.2 * beds.vs.values**0.5,
        rho=310 * vp**0.25 * beds.rho.values,
        qp=gathers.Q[layer],
        qs=gathers.Q[layer],
        thickness=5,
    )


def own_terms(model):
    """The rocks' own intercept and gradient, fitted to their exact coefficients."""
    elastic = model.assign(qp=np.inf, qs=np.inf)
    r = elastic.avo.reflectivity(list(BINS)).rpp.real.squeeze().values
    times = np.cumsum(2 * model.thickness.values[:-1] / model.vp.values[:-1])
    gradient, intercept = np.polyfit(np.sin(np.radians(BINS)) ** 2, r.T, 1)
    return gathers.Rock(times, intercept, gradient)


def avo():
    scenes = {
        "Weak beds, in the target alone": (1250, 0.3),
        "Beds as in logs, in the target alone": (1250, 1),
        "Beds as in logs, from 200 m down": (200, 1),
    }
    for (name, scene), multiples in product(scenes.items(), (False, True)):
        found, where = [], {"time": 2.6, "offset": gathers.OFFSETS[::2], "spreading": True}
        for seed in range(3):
            model = bedded(seed, *scene)
            ds = qxr.synthesize(model, SOURCE, **where, multiples=multiples)
            rays = qxr.block(_as_well(model), thickness=100)
            angles = prepared(ds, velocity=rays, q=model, trim=True)
            found.append(gathers.errors(angles.avo.shuey(), angles.wavelet, own_terms(model)))
        intercept, gradient = np.mean(found, axis=0)
        name += ", whole wavefield" if multiples else ", exact primaries"
        yield percent(f"AVO. {name}: intercept", intercept)
        yield percent(f"AVO. {name}: gradient", gradient)


def _as_well(model):
    depth = 5.0 * np.arange(model.sizes["layer"])
    return xr.Dataset({"vp": ("depth", model.vp.values)}, {"depth": depth})


def run():
    yield from speed()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qxr.InputWarning)
        yield from lssi()
        yield from avo()

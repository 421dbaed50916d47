"""Each estimator of interval Q on sound data. The fixtures hold what a release gave."""

import numpy as np

import qxr
from tests.support import boreholes, geology, rocks, stacks
from tests.support.methods import MODEL


def _line(seed):
    return stacks.with_noise(stacks.line(stacks.beds(120, 3.0, seed)), "high cut", level=0.03)


def _gather(seed):
    wavelet, offsets = qxr.ricker(30, 0.002), np.arange(0, 601, 25)
    gather = qxr.synthesize(MODEL, wavelet, time=1.0, offset=offsets)
    return gather[["amplitude"]] + 5e-4 * np.random.default_rng(seed).normal(
        size=gather.amplitude.shape
    )


def _dense(seed):
    return geology.section(rocks.reflectivity(12, 2.1, seed), geology.loss_of(60), noise=0.02)


def _vsp(seed, logs):
    layering = boreholes.miswritten(boreholes.well(seed), seed=seed) if logs else None
    return boreholes.survey(seed)[0].avf.vsp_q(boreholes.DEPTHS, layering=layering)


ESTIMATES = {
    "field": lambda seed: _line(seed).avf.q_field().isel(cdp=60, time=slice(10, -10, 12)),
    "pairs": lambda seed: _dense(seed).avf.interval_q([0.4, 1.7]),
    "pools": lambda seed: _line(seed).avf.interval_q([0.6, 2.4], pool={"cdp": 21}).thin(cdp=15),
    "lssi": lambda seed: _gather(seed).avf.interval_q(model=MODEL),
    "vsp": lambda seed: _vsp(seed, logs=False),
    "vsp with logs": lambda seed: _vsp(seed, logs=True),
}


def figures(name):
    """1/Q, its error and whether it is trusted, on four scenes."""
    fits = [ESTIMATES[name](seed) for seed in range(4)]
    return {
        key: np.concatenate([fit[key].values.ravel() for fit in fits]).astype(float)
        for key in ("inverse_q", "inverse_q_std", "trusted")
    }

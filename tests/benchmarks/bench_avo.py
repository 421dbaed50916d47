"""Exact coefficients, and AVO inversion."""

import os

import numpy as np
import xarray as xr
from bruges.reflection import zoeppritz_rpp
from pylops.avo.prestack import PrestackInversion

import qxr
from tests.benchmarks.harness import Figure, best, real_gathers, repeated

ANGLES = np.arange(31.0)


def angle_gathers():
    """600 float32 gathers of 31 angles: real, with their mutes, if the public data are at hand."""
    if os.environ.get("QXR_TEST_DATA"):
        gather = real_gathers(1).avo.to_angle(2000, ANGLES).isel(gather=0, drop=True)
        return repeated(gather, cdp=600)
    values = np.random.default_rng(0).standard_normal((600, 31, 1500), dtype=np.float32)
    coords = {"angle": ANGLES, "time": np.arange(1500) * 0.004}
    return xr.Dataset({"amplitude": (("cdp", "angle", "time"), values)}, coords)


def run():
    rng = np.random.default_rng(0)
    vp = rng.uniform(2000, 4500, 50001)
    vs, rho = vp / rng.uniform(1.6, 2.4, vp.size), rng.uniform(2000, 2600, vp.size)
    model, sides = (
        qxr.layers(vp=vp, vs=vs, rho=rho),
        [v[k:][:50000] for k in (0, 1) for v in (vp, vs, rho)],
    )
    ours, peer = best(lambda: model.avo.reflectivity(ANGLES), lambda: zoeppritz_rpp(*sides, ANGLES))
    yield Figure(
        "Exact Rpp against bruges",
        peer / ours,
        "times faster",
        at_least=40,
        note="50,000 interfaces, 31 angles",
    )

    ds = angle_gathers()
    values, ratio, loudest = (
        ds.amplitude.values,
        2.6 - 0.1 * ds.time,
        float(abs(ds.amplitude).max()),
    )
    ours, floor = best(lambda: ds.avo.fatti(ratio), lambda: values.sum(axis=1))
    name, note = "`fatti`, Vp/Vs varying with time", f"{len(values) / ours:,.0f} gathers/s"
    yield Figure(name, ours / floor, "sums over angle", at_most=10, note=note)
    fit = ds.avo.fatti(ratio)
    others = {
        "smith_gidlow": lambda: ds.avo.smith_gidlow(ratio),
        "aki_richards": lambda: ds.avo.aki_richards(ratio),
        "shuey": ds.avo.shuey,
        "ursenbach": lambda: ds.avo.ursenbach(ratio, scale=5 * loudest),
        "convert": lambda: fit.avo.convert("smith_gidlow", vp_vs=ratio),
    }
    for name, call in others.items():
        own, floor = best(call, lambda: values.sum(axis=1), repeats=3)
        yield Figure(f"`{name}`", own / floor, "sums over angle")

    few, wavelet = np.nan_to_num(values[:10].T).astype(float), qxr.ricker(30, 0.004).values
    (peer,) = best(
        lambda: PrestackInversion(few, ANGLES, wavelet, linearization="fatti", iter_lim=20),
        repeats=1,
    )
    yield Figure(
        "`fatti` beside pylops's pre-stack inversion",
        len(values) / 10 * peer / ours,
        "times faster",
        note="a different job; 20 iterations",
    )

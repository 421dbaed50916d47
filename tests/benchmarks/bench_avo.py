"""Exact coefficients, and AVO inversion."""

import numpy as np
import xarray as xr
from bruges.reflection import zoeppritz_rpp
from pylops.avo.prestack import PrestackInversion

import qxr
from tests.benchmarks.harness import Figure, best

ANGLES = np.arange(31.0)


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

    values = rng.standard_normal((1000, 31, 1000), dtype=np.float32)
    ds = xr.Dataset(
        {"amplitude": (("cdp", "angle", "time"), values)},
        {"angle": ANGLES, "time": np.arange(1000) * 0.002},
    )
    ratio = 2.6 - 0.3 * ds.time
    ours, floor = best(lambda: ds.avo.fatti(ratio), lambda: values.sum(axis=1))
    yield Figure(
        "`fatti`, Vp/Vs varying with time",
        ours / floor,
        "sums over angle",
        at_most=10,
        note=f"{1000 / ours:,.0f} gathers/s",
    )

    few, wavelet = values[:10].T.astype(float), qxr.ricker(30, 0.002).values
    (peer,) = best(
        lambda: PrestackInversion(few, ANGLES, wavelet, linearization="fatti", iter_lim=20),
        repeats=1,
    )
    yield Figure(
        "`fatti` beside pylops's pre-stack inversion",
        100 * peer / ours,
        "times faster",
        note="a different job; 20 iterations",
    )

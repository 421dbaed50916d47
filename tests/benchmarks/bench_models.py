"""The methods that take or give an earth model at each place. No public survey suits them."""

import numpy as np
import xarray as xr

import qxr
from tests.benchmarks.harness import Figure, best, cost

ANGLES = np.arange(5.0, 36, 5)
WAVELET = qxr.ricker(30, 0.004)


def reservoirs(count):
    q = xr.DataArray(np.geomspace(10, 100, count), dims="cdp")
    return qxr.layers(
        vp=[3000, 3400], vs=[1500, 1700], rho=[2200, 2300], qp=[np.inf, q], thickness=[900]
    )


def gathers(model):
    return qxr.synthesize(model, WAVELET, time=np.arange(1500) * 0.004, angle=ANGLES)


def run():
    model = reservoirs(500)
    yield cost("`synthesize`, seven angles", lambda: gathers(model), gathers(model))

    few = reservoirs(40)
    noisy = gathers(few)
    noisy["amplitude"] += 1e-3 * np.random.default_rng(0).normal(size=noisy.amplitude.shape)
    name = "`invert_anelastic`, seven angles"
    yield cost(name, lambda: noisy.avf.invert_anelastic(few, horizon=0.6, wavelet=WAVELET), noisy)

    many, band = reservoirs(20000), [10, 20, 40, 80]
    rock = {"porosity": 0.2, "saturation": 0.1, "permeability": 5e-13, "patch_radius": 0.1}
    calls = {
        "`scattering`, seven angles": lambda: many.avo.scattering(ANGLES),
        "`substitute`, four frequencies": lambda: qxr.substitute(many, frequency=band, **rock),
    }
    for name, call in calls.items():
        ours, floor = best(call, lambda: many.avo.reflectivity(ANGLES, frequency=band), repeats=3)
        note = f"{many.sizes['cdp'] / ours:,.0f} places/s"
        yield Figure(name, ours / floor, "times the exact lossy Rpp", note=note)

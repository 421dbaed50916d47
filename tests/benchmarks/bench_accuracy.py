"""Accuracy, on traces from the tests' own forward models. Field rows need QXR_TEST_DATA."""

import os
from pathlib import Path

import numpy as np
import xarray as xr

from tests.benchmarks.harness import Figure, percent
from tests.support import forward, scenes
from tests.support.checks import coverage


def run():
    ricker, q = scenes.RICKER, np.geomspace(2, 200, 30)
    fit = forward.dataset(scenes.event(q=q[:, None], time=0.8007), 0.002).avf.invert_q(
        0.805, wavelet=ricker
    )
    yield percent(
        "`invert_q`, no noise, Q 2 to 200, pick 4 ms off: largest error",
        abs(fit.q / q - 1).max(),
        at_most=1,
    )
    noisy = scenes.noisy(scenes.event(), 0.02, 4000)
    fixed, free = (
        noisy.avf.invert_q(0.8, wavelet=ricker, fit_phase=phase) for phase in (False, True)
    )
    note = (
        f"σ(1/Q) is {float(fixed.inverse_q.std()):.4f}, or {float(free.inverse_q.std()):.4f} "
        "with the phase free"
    )
    yield Figure(
        "White noise of 2%, phase known: scatter",
        float(fixed.inverse_q.std()) / scenes.bound(0.02),
        "Cramér-Rao bounds",
        at_most=1.15,
        note=note,
    )
    yield percent("White noise: truth within 2σ", coverage(fixed, 0.05), at_least=92, at_most=98)
    fit = scenes.beside_neighbours(1, 0.01, 2000)[0].avf.invert_q(0.8, wavelet=ricker)
    wrong = fit.trusted & (abs(fit.inverse_q - 0.05) > 3 * fit.inverse_q_std)
    yield percent(
        "Equal neighbour 24 to 120 ms away: trusted and 3σ wrong", wrong.mean(), at_most=5
    )

    gather = forward.offset_gather(*scenes.FOUR_LAYERS, scenes.OFFSETS)
    true = scenes.FOUR_LAYERS[2]
    fit = gather.avf.interval_q(model=scenes.FOUR_LAYER_MODEL)
    yield percent(
        "LSSI, four layers, no noise: largest error", abs(fit.q / true - 1).max(), at_most=2
    )
    fit = scenes.noisy_gathers(gather, 0.005, 200).avf.interval_q(model=scenes.FOUR_LAYER_MODEL)
    yield percent("LSSI, noise of 0.5%: median error", abs(fit.q / true - 1).median(), at_most=5)
    yield percent("LSSI, noise of 0.5%: truth within 2σ", coverage(fit, 1 / true), at_least=88)
    model, gather = scenes.exact_gather()
    gathers, true = scenes.noisy_gathers(gather, 0.005, 100), model.qp.values[:-1]
    for name, given in (("unknown", model.drop_vars("rho")), ("given", model)):
        fit = gathers.avf.interval_q(model=given)
        name = f"LSSI, the same noise, exact coefficients, {name}"
        yield percent(f"{name}: median error", abs(fit.q / true - 1).median(), at_most=5)
        yield percent(f"{name}: truth within 2σ", coverage(fit, 1 / true), at_least=88)
    trace, coefficients = scenes.contrasting([2000, 2400, 3000], [np.inf, 25, np.inf])
    for name, given in (("unknown", None), ("given", coefficients)):
        fit = scenes.noisy(trace, 0.003, 300).avf.interval_q([0.5, 0.9], reflectivity=given)
        name = f"Stack, Q = 25 in lossless rock, noise of 0.3%, coefficients {name}"
        yield percent(f"{name}: bias of 1/Q", abs(25 * fit.inverse_q.median() - 1))
        yield percent(f"{name}: σ over 1/Q", 25 * fit.inverse_q_std.median(), at_most=20)
        yield percent(f"{name}: truth within 2σ", coverage(fit, 1 / 25), at_least=88)

    folder = os.environ.get("QXR_TEST_DATA")
    for name, (file, horizons) in scenes.SECTIONS.items() if folder else ():
        ds = scenes.section(Path(folder), file)
        lossy, elastic = (scenes.fit_inside(ds, q) for q in (10, np.inf))
        yield percent(
            f"{name}, added event of Q = 10: truth within 2σ",
            coverage(lossy, 0.1),
            at_least=88,
            at_most=99.5,
        )
        yield percent(f"{name}, added event of Q = 10: trusted", lossy.trusted.mean(), at_least=50)
        yield percent(f"{name}, added elastic event: trusted", elastic.trusted.mean(), at_most=6)
        before = ds.avf.interval_q(horizons).inverse_q
        found = [
            q * (scenes.with_loss(ds, q).avf.interval_q(horizons).inverse_q - before).median()
            for q in (50, 100, 200)
        ]
        yield percent(
            f"{name}, added loss of Q = 50 to 200: largest error",
            np.abs(np.subtract(found, 1)).max(),
            at_most=10,
        )
        restored = scenes.with_loss(ds, 150).avf.compensate(150)
        yield percent(
            f"{name}, Q = 150 compensated: correlation",
            xr.corr(restored.amplitude, ds.amplitude),
            at_least=99,
        )

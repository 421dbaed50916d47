"""Accuracy, on traces from the tests' own forward models. Field rows need QXR_TEST_DATA."""

import os
from pathlib import Path

import numpy as np
import xarray as xr

import qxr
from tests.benchmarks.harness import Figure, percent
from tests.support import forward, scenes
from tests.support.checks import coverage


def on_models():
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


def added_events(name, ds):
    """The strongest real reflections are about 10 times their section's RMS."""
    lossy = scenes.fit_inside(ds, 10, strength=10)
    note = f"median σ(1/Q) {float(lossy.inverse_q_std.median()):.2f}"
    label = f"{name}, `invert_q`, event of Q = 10 at 10 × RMS"
    yield percent(f"{label}: trusted", lossy.trusted.mean(), note=note)
    lossy, elastic = (scenes.fit_inside(ds, q) for q in (10, np.inf))
    label = f"{name}, the same at 50 × RMS"
    yield percent(f"{label}: trusted", lossy.trusted.mean(), at_least=50)
    yield percent(f"{label}: truth within 2σ", coverage(lossy, 0.1), at_least=88, at_most=99.5)
    yield percent(f"{label}, with no loss: trusted", elastic.trusted.mean(), at_most=6)


def added_losses(name, ds, horizons):
    fit = ds.avf.interval_q(horizons)
    usable = fit.where(fit.usable)
    note = (
        f"1/Q = {float(usable.inverse_q.median()):.4f}, "
        f"median σ {float(usable.inverse_q_std.median()):.4f}; "
        f"{float(fit.trusted.mean()):.0%} trusted"
    )
    label = f"{name}, `interval_q` on one trace, {horizons[0]} to {horizons[1]} s"
    yield percent(f"{label}: usable", fit.usable.mean(), note=note)
    errors = [
        q * (scenes.with_loss(ds, q).avf.interval_q(horizons).inverse_q - fit.inverse_q) - 1
        for q in (50, 100, 200)
    ]
    label = f"{name}, added Q of 50 to 200"
    yield percent(f"{label}: typical error on one trace", max(abs(e).median() for e in errors))
    worst = max(abs(e.median()) for e in errors)
    yield percent(f"{label}: error of the section's median", worst, at_most=10)
    restored = scenes.with_loss(ds, 150).avf.compensate(150)
    correlation = xr.corr(restored.amplitude, ds.amplitude)
    yield percent(f"{name}, Q = 150 compensated: correlation", correlation, at_least=99)


def deep_losses(folder):
    """Where the band is narrow and noisy, and where the trace ends just under the base."""
    line = qxr.open_dataset(folder / "seismic" / scenes.SECTIONS["Penobscot"][0])
    for horizons, end in (([2.0, 2.5], 4.0), ([2.5, 3.3], 4.0), ([2.0, 2.5], 2.6)):
        ds = line.sel(time=slice(0, end)).compute()
        before, after = (
            traces.avf.interval_q(horizons, pool="all")
            for traces in (ds, scenes.with_loss(ds, 100))
        )
        label = f"Penobscot to {end} s, pooled, {horizons[0]} to {horizons[1]} s"
        change = float((after.inverse_q - before.inverse_q).median())
        note = f"σ {float(after.inverse_q_std.median()):.4f}"
        yield Figure(f"{label}: an added 1/Q of 0.01 reads", change, "in 1/Q", note=note)


def run():
    folder = os.environ.get("QXR_TEST_DATA")
    for name, (file, horizons) in scenes.SECTIONS.items() if folder else ():
        ds = scenes.section(Path(folder), file)
        yield from added_losses(name, ds, horizons)
        yield from added_events(name, ds)
    if folder:
        yield from deep_losses(Path(folder))
    yield from on_models()

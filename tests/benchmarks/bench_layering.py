"""``invert_q`` inside known layering: its accuracy in logged layering, and its speed."""

from functools import partial

import numpy as np

from tests.benchmarks.harness import Figure, best, data_folder, percent
from tests.support import forward, geology, layered
from tests.support.checks import coverage


def run(count=300):
    real = partial(geology.spliced, data_folder())
    impedance = layered.impedances(20, beds=real)
    clean = forward.dataset(layered.traces(impedance, 15, 30), layered.DT)
    fit = clean.avf.invert_q(
        wavelet=layered.RICKER, layering=layered.model(impedance), target=(400, 430)
    )
    yield percent("30 ms of Q = 15, exact: worst error", abs(fit.q / 15 - 1).max(), at_most=1)

    for in_band, noise in enumerate(("white", "in-band")):
        fit = layered.with_errors(count, 15, 80, 0.1, in_band, beds=real)
        name = f"80 ms of Q = 15, logs and {noise} noise 10%"
        error = float(np.sqrt(((fit.inverse_q - 1 / 15) ** 2).mean()))
        yield Figure(f"{name}: RMS error", error, "in 1/Q", at_most=0.012)
        yield percent(f"{name}: within 2σ", coverage(fit, 1 / 15), at_least=88)
        yield percent(f"{name}: trusted", fit.trusted.mean(), at_least=70)
        fit = layered.with_errors(count, np.inf, 80, 0.3, in_band, beds=real)
        name = f"80 ms with no loss, logs and {noise} noise 30%"
        yield percent(f"{name}: trusted", fit.trusted.mean(), at_most=6)
        yield percent(f"{name}: within 2σ", coverage(fit, 0))

    trace = layered.traces(impedance[0], 15, 80)
    noise = 0.1 * trace.std() * np.random.default_rng(0).normal(size=(count, trace.size))
    line = forward.dataset(trace + noise, layered.DT)
    tie = layered.tie(impedance[0])
    (seconds,) = best(lambda: line.avf.invert_q(layering=tie, target=(1400, 1480)), repeats=1)
    yield Figure("`invert_q` with a tie", count / seconds, "traces/s", at_least=200, note="80 ms")

"""The estimates of Q."""

from tests.benchmarks.harness import Figure, best, real_fft, survey


def run():
    ds = survey(20000)
    calls = {
        "`invert_q`": (ds.avf.invert_q, 25),
        "`invert_q` with no horizon": (ds.drop_vars("horizon").avf.invert_q, 25),
        "`interval_q` on a stack": (lambda: ds.avf.interval_q([ds.horizon, ds.base]), 30),
    }
    for name, (call, bound) in calls.items():
        ours, floor = best(call, real_fft(ds.amplitude.values), repeats=3)
        yield Figure(
            name, ours / floor, "real FFTs", at_most=bound, note=f"{20000 / ours:,.0f} traces/s"
        )

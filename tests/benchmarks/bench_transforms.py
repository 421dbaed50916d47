"""The S-transforms, on 2000-sample float32 traces at 2 ms."""

from stockwell import st

from tests.benchmarks.harness import Figure, best, real_fft, survey


def run():
    ds = survey(2000)
    traces = ds.amplitude.values
    bins = [round(f * 4) for f in ds.isel(trace=0).avf.fst(fmin=5, fmax=80).frequency.values]
    few = traces[:200].astype(float)

    def peer_bands():
        return [[st.st(trace, k, k) for k in bins] for trace in few]

    ours, peer = best(lambda: ds.avf.fst(fmin=5, fmax=80), peer_bands)
    yield Figure(
        "`fst` against `stockwell`, 17 frequencies",
        10 * peer / ours,
        "times faster",
        at_least=8,
        note=f"{len(traces) / ours:,.0f} traces/s",
    )

    some = ds.isel(trace=slice(16))
    ours, peer = best(some.avf.stockwell, lambda: [st.st(trace) for trace in few[:16]], repeats=3)
    yield Figure("`stockwell()` against `stockwell`", peer / ours, "times faster", at_least=4)

    ds = survey(20000)
    ours, floor = best(ds.avf.tiles, real_fft(ds.amplitude.values))
    yield Figure("`tiles`", ours / floor, "real FFTs", at_most=5)

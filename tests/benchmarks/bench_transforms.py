"""The S-transforms."""

from stockwell import st

from tests.benchmarks.harness import Figure, best, line, one_core, real_fft, survey

CHUNK = 200  # traces, whose float64 bands are about one of dask's chunks. The peer gets no more


def against_stockwell(name, ds, at_least):
    traces, duration = ds.amplitude.values, ds.sizes["time"] * float(ds.time[1] - ds.time[0])
    bins = [round(f * duration) for f in ds.avf.fst(fmin=5, fmax=80).frequency.values]
    few = traces[:CHUNK].astype(float)
    ours, peer = best(
        lambda: ds.avf.fst(fmin=5, fmax=80),
        lambda: [[st.st(trace, k, k) for k in bins] for trace in few],
    )
    name, note = f"`fst` against stockwell, {name}", f"{len(traces) / ours:,.0f} traces/s"
    ratio = peer / len(few) / (ours / len(traces))
    return Figure(name, ratio, "times faster", at_least=at_least, note=note)


def run():
    ds = line(2000)
    with one_core():
        chunk = ds.isel(cdp=slice(CHUNK)).astype(float)
        yield against_stockwell("like for like: float64, one core", chunk, 5)
        fine = survey(CHUNK)[["amplitude"]].astype(float)
        yield against_stockwell("the same on synthetic traces at 2 ms", fine, 5)
        yield against_stockwell("the same into 0.8 GB of fresh memory", ds.astype(float), 5)
    yield against_stockwell("as usually run: float32, all cores", ds, 8)

    some = ds.isel(cdp=slice(16))
    few = some.amplitude.values.astype(float)
    ours, peer = best(some.avf.stockwell, lambda: [st.st(trace) for trace in few], repeats=3)
    name = "`stockwell()` against stockwell: float32, all cores"
    yield Figure(name, peer / ours, "times faster", at_least=4)

    ds = line(20000)
    ours, floor = best(ds.avf.tiles, real_fft(ds.amplitude.values))
    yield Figure("`tiles`", ours / floor, "real FFTs", at_most=5)

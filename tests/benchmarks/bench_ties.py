"""Well ties. This needs QXR_TEST_DATA."""

import warnings

import numpy as np

import qxr
from tests.benchmarks.harness import Figure, best, data_folder, percent
from tests.support import forward, wells


def run():
    warnings.simplefilter("ignore")
    folder = data_folder()
    for name, title, least in (
        ("volve", "Volve 15/9-19 A", 0.9),
        ("boreas", "Boreas-1", 0.73),
        ("f3", "F3 F02-1", None),
    ):
        site = wells.site(folder, name)
        tie = site.tie()
        verdict = "trusted" if tie.trusted else "not trusted"
        note = f"{float(tie.held_out_correlation):.2f} held out; {verdict}"
        yield Figure(f"{title}: correlation", float(tie.correlation), "", at_least=least, note=note)
        if least:
            wrong = [site._replace(trace=site.trace.roll(time=k)) for k in range(40, 440, 10)]
            share = np.mean([one.tie().trusted for one in wrong])
            yield percent(f"{title}, the wrong stretch of its trace: trusted", share, at_most=10)
    well, times = wells.logged(
        qxr.read_well(folder / "wells/qsi_well_2.las").sel(depth=slice(2020, 2630))
    )
    source = forward.wavelet(0.004, "mixed")
    traces = [
        wells.seismic(well, times.values, source, 0.004, noise=0.3, seed=k) for k in range(20)
    ]
    errors = [
        wells.wavelet_error(forward.dataset(t, 0.004).avf.tie(well, times[::200]), source)
        for t in traces
    ]
    name, note = "Mixed-phase wavelet, 0.4 s of log, 30% noise", f"{max(errors):.0%} at worst"
    yield percent(f"{name}: RMS error", np.sqrt(np.mean(np.square(errors))), at_most=20, note=note)
    yield Figure(
        "`tie`, Boreas-1", best(wells.site(folder, "boreas").tie, repeats=2)[0], "s", at_most=2
    )

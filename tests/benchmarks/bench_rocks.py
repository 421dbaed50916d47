"""From gathers to rocks: errors on rock modelled apart, what wrong inputs cost, and speed."""

import time
import warnings

import numpy as np
import xarray as xr

import qxr
from tests.benchmarks.bench_gathers import SOURCE, prepared
from tests.benchmarks.harness import Figure, best, cost, data_folder, one_core, percent
from tests.support import elastic, rocks

ANGLES = {30: np.arange(6, 36), 3: [8, 20, 32]}
BINS, METHODS = np.arange(6, 36, 4), ("linear", "wavefield")
OFFSETS = np.arange(25, 2500, 25.0)


def report(name, cases, limits=(None, None)):
    """``cases`` are results with their rocks. The limits are for the rock within the band."""
    within = np.mean([elastic.scores(*case, band=True) for case in cases], axis=0)
    whole = np.mean([elastic.scores(*case) for case in cases], axis=0)
    for k, what in enumerate(("P impedance", "Vp/Vs")):
        note = f"{whole[k, 0]:.2f} with the beds above the band"
        yield Figure(f"{name}: {what}", within[k, 0], "of its variation", None, limits[k], note)
        yield percent(f"{name}: {what} within 2σ", whole[k, 1], at_least=85, at_most=99)


def inverted(gather, rock, seed, **options):
    options = {"background": elastic.smoothed(rock)} | options
    return gather.avo.invert(elastic.logs(seed + 50), **options), rock


def primaries():
    truths = [elastic.logs(seed) for seed in range(12)]
    for count, kind in (
        (30, "wavelet"),
        (3, "wavelet"),
        (30, "shared"),
        (30, "white"),
        (3, "white"),
    ):
        gathers = [elastic.primaries(rock, ANGLES[count]) for rock in truths]
        cases = [
            inverted(elastic.with_noise(gather, 0.1, kind, seed), truths[seed], seed)
            for seed, gather in enumerate(gathers)
        ]
        yield from report(f"Primaries, {count} angles, 10% {kind} noise", cases, (0.2, 0.6))


def wrong_inputs():
    def low(rock):
        return {"background": elastic.smoothed(rock) * xr.Dataset({"vp": 1, "vs": 0.95, "rho": 1})}

    faults = {
        "nothing": lambda rock: {},
        "a background Vs 5% low": low,
        "a background 20 ms late": lambda rock: {
            "background": elastic.smoothed(rock).assign_coords(time=rock.time + 0.02)
        },
        "a wavelet 20% strong": lambda rock: {"wavelet": 1.2 * elastic.ricker()},
        "a Q of 200 that is not there": lambda rock: {
            "background": elastic.smoothed(rock).assign(qp=200)
        },
    }
    truths = [elastic.logs(seed) for seed in range(12)]
    gathers = [elastic.with_noise(elastic.primaries(rock, BINS), 0.1) for rock in truths]
    for name, fault in faults.items():
        cases = [inverted(gathers[k], rock, k, **fault(rock)) for k, rock in enumerate(truths)]
        for figure in report(f"Wrong: {name}", cases):
            figure.at_least = figure.at_most = None
            yield figure


def plane_waves():
    truths, errors = [elastic.logs(seed, 1.2) for seed in range(6)], []
    gathers = [elastic.with_noise(elastic.plane_waves(rock, BINS), 0.05) for rock in truths]
    for method in METHODS:
        cases = [inverted(gathers[k], rock, k, method=method) for k, rock in enumerate(truths)]
        figures = list(report(f"Plane waves through 1.2 s, {method}", cases))
        errors.append(figures[2].value)
        yield from figures
    yield Figure("The same: Vp/Vs, wavefield over linear", errors[1] / errors[0], "", at_most=2 / 3)


def under_quiet_rock(seed):
    """700 m of beds of 5 m, under 1100 m of smooth rock; and the times of their top and base."""
    colour = rocks.WHITE if seed % 2 else rocks.BLUE
    beds = elastic.logarithms(rocks.well(1700, 2400, seed, (colour,), 0.5).coarsen(depth=10).mean())
    quiet = np.linspace(np.log([1900, 800, 2000]), beds[:, :20].mean(axis=1), 220).T
    m = np.hstack([quiet, beds, np.tile(beds[:, -10:].mean(axis=1, keepdims=True), 60)])
    model = qxr.layers(
        **dict(zip(elastic.NAMES, np.exp(m), strict=True)), qp=150, qs=150, thickness=5
    )
    edges = np.cumsum([0, *(10 / model.vp.values)])
    time = np.arange(0, edges[-1] - elastic.DT, elastic.DT)
    bounds = np.append(time, time[-1] + elastic.DT) - elastic.DT / 2
    areas = np.pad((m * np.diff(edges)).cumsum(axis=1), ((0, 0), (1, 0)))
    means = np.diff([np.interp(bounds, edges, area) for area in areas]) / np.diff(bounds.clip(0))
    return model, elastic.as_logs(means, time), edges[[220, 360]]


def offset_wavefields():
    cases = {method: [] for method in METHODS}
    for seed in range(6):
        model, rock, (top, base) = under_quiet_rock(seed)
        _, other, beds = under_quiet_rock(seed + 50)
        recorded = qxr.synthesize(model, SOURCE, time=1.9, offset=OFFSETS, multiples=True)
        sonic = xr.Dataset({"vp": ("depth", model.vp.values)}, {"depth": 5.0 * model.layer.values})
        window = {"time": slice(top - 0.06, base + 0.02)}
        angles = prepared(recorded, qxr.block(sonic, thickness=100), model, trim=True).sel(window)
        angles, background = elastic.with_noise(angles, 0.05), elastic.smoothed(rock).sel(window)
        for method in METHODS:
            found = angles.avo.invert(
                other.sel(time=slice(*beds)), background=background, method=method
            )
            cases[method].append((found, rock.sel(window), background))
    for method, limits in zip(METHODS, ((0.35, 0.85), (0.22, 0.62)), strict=True):
        yield from report(f"Whole offset wavefields, {method}", cases[method], limits)


def volve_gathers(count):
    """A second of the Volve gather, with other noise in each copy, and logs to suit."""
    path = data_folder() / "seismic" / "volve_angle_gather.sgy"
    one = qxr.open_dataset(path, headers={"angle": 37}).squeeze(drop=True).sel(angle=slice(6, 35))
    one = one.amplitude.isel(time=slice(425, 675)).compute()
    noise = np.random.default_rng(0).standard_normal((count, *one.shape), np.float32)
    values = np.float32(0.04) * (one.values / one.values.std() + np.float32(0.1) * noise)
    gathers = xr.DataArray(values, {"cdp": np.arange(count), **one.indexes})
    ds = xr.Dataset({"amplitude": gathers, "wavelet": elastic.ricker()})
    return ds, elastic.logs(0, start=one.time.values[0])


def speed():
    from pylops.avo.prestack import PrestackInversion

    ds, logs = volve_gathers(4000)
    three = ds.isel(angle=[2, 14, 26]).copy(deep=True)
    yield cost("One background, 30 angles", lambda: ds.avo.invert(logs), ds, 30)
    yield cost("One background, 3 angles", lambda: three.avo.invert(logs), three, 30)

    some, smooth = ds.isel(cdp=slice(1000)), elastic.smoothed(logs)
    data, m0 = some.amplitude.values.T, np.repeat(elastic.logarithms(smooth).T[..., None], 1000, 2)
    options = {"explicit": True, "epsI": 1e-3, "vsvp": (smooth.vs / smooth.vp).values}
    ours, peer = best(
        lambda: some.avo.invert(logs, crossover=6 + np.random.default_rng().random() / 100),
        lambda: PrestackInversion(data, ds.angle.values, ds.wavelet.values, m0=m0, **options),
        repeats=2,
    )
    yield Figure("1000 gathers, with their matrices", peer / ours, "times pylops' speed", 5)

    picks = 2.2 + 0.04 * np.sin(ds.cdp / 300)
    at_well = logs.assign_coords(cdp=0)
    yield cost(
        "Along a horizon with 80 ms of relief", lambda: ds.avo.invert(at_well, horizon=picks), ds
    )
    few = ds.isel(cdp=slice(40))
    each = smooth.assign(vs=smooth.vs * (1 + few.cdp / 40 * np.sin(20 * smooth.time) / 8))
    yield cost(
        "Another background at each gather", lambda: few.avo.invert(logs, background=each), few
    )


def wavefield_speed():
    rock = elastic.logs(0)
    gathers = elastic.plane_waves(rock, BINS).expand_dims(cdp=4)
    logs = {name: rock[name].values for name in elastic.NAMES}
    model = qxr.layers(**logs, thickness=np.append(500, logs["vp"][1:-1] * elastic.DT / 2))
    record = {"time": 1000 / logs["vp"][0] + 1.3, "offset": OFFSETS, "multiples": True}

    def invert(ds):
        return lambda: ds.avo.invert(rock, method="wavefield")

    whole, one, four = best(
        lambda: qxr.synthesize(model, elastic.ricker(), **record),
        invert(gathers.isel(cdp=0)),
        invert(gathers),
        repeats=2,
    )
    for name, seconds in (("one gather", one), ("each of four", four / 4)):
        note = f"{seconds:.2f} s"
        yield Figure(
            f"Wavefield, {name}", seconds / whole, "times synthesize", at_most=5, note=note
        )
    with one_core():
        start = time.perf_counter()
        invert(gathers)()
    yield Figure(
        "The same on all cores", (time.perf_counter() - start) / four, "times one core", 1.5
    )


def run():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qxr.InputWarning)
        for study in (
            primaries,
            wrong_inputs,
            plane_waves,
            offset_wavefields,
            speed,
            wavefield_speed,
        ):
            yield from study()

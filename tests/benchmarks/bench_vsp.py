"""Q from VSPs: its errors on dense rock and on a peer's wavefield, and its cost."""

import numpy as np

import qxr
from tests.benchmarks.harness import Figure, best, percent
from tests.support import boreholes, forward, peer_wavefield
from tests.support.boreholes import BLOCKY, DEPTHS, LEVELS
from tests.wells.vsp.test_q import rms, study

SEEDS = range(40)
SCENES = {
    "Steady source": {},
    "Source varying by 5%, with a monitor": {"varying": 0.05, "monitored": True},
    "Source varying by 5%, with none": {"varying": 0.05},
    "A tenth of the levels ringing": {"ringing": 0.1},
    "A tube wave from a fracture": {"tube": 1},
    "Coloured noise of 3%": {"noise": 0.03, "coloured": True},
}


def dense_rock():
    for logs, label in ((True, "logs 20% wrong"), (False, "no logs")):
        for name, scene in SCENES.items():
            fits, name = study(logs, seeds=SEEDS, **scene), f"{name}, {label}"
            bounds = ((0.001, 0.002) if logs else (0.007, 0.007)) if not scene else (None, None)
            errors, stds = rms(fits.error), rms(fits.inverse_q_std)
            for span, part, bound in zip(("700 m", "200 m"), ([0, 2], [1]), bounds, strict=True):
                error, std = (np.sqrt(np.nanmean(v[part] ** 2)) for v in (errors, stds))
                yield Figure(f"{name}: RMS error, {span}", error, "", None, bound, f"σ {std:.2g}")
            missed = abs(fits.error) > 2 * fits.inverse_q_std
            usable = f"{float(fits.usable.mean()):.0%} usable"
            covered = 1 - missed.sum() / fits.usable.sum()
            yield percent(f"{name}: truth within 2σ", covered, at_least=88, note=usable)
            wrong = (missed & fits.trusted).mean()
            yield percent(f"{name}: trusted and wrong", wrong, at_most=10)
    drifting = study(seeds=SEEDS, drifting=0.05)
    covered = f"{float((abs(drifting.error) < 2 * drifting.inverse_q_std).mean()):.0%} within 2σ"
    yield Figure(
        "Source drifting steadily by 5%: bias", float(drifting.error.mean()), "", note=covered
    )


def peer():
    levels, wavelet = np.arange(600.0, 1701, 25), qxr.ricker(28, 0.004)
    uniform = np.column_stack([BLOCKY[:, :1], np.tile(BLOCKY[2, 1:], (len(BLOCKY), 1))])
    for name, rock, bound in (("uniform rock", uniform, 3), ("blocky rock", BLOCKY, None)):
        traces = peer_wavefield.profile(rock, wavelet, levels, 1, 300)
        vsp = forward.dataset(traces, 0.004, ("receiver_depth", "time"), receiver_depth=levels)
        model = qxr.layers(vp=rock[:, 1], rho=rock[:, 3], thickness=rock[:-1, 0])
        found = vsp.avf.vsp_q([600, 1000, 1300, 1700], layering=model).q.values
        note = f"Q = {found.round(1)} for {rock[1:, 4]}"
        worst = abs(found / rock[1:, 4] - 1).max()
        yield percent(f"PyGRT's VSP, {name}: worst error of Q", worst, at_most=bound, note=note)


def speed():
    vsp, logs = boreholes.survey(0)[0], boreholes.well(0)
    thickness = [600, *[0.5] * (logs.sizes["depth"] - 2)]
    model = qxr.layers(vp=logs.vp.values, rho=logs.rho.values, qp=60, thickness=thickness)
    wavelet = qxr.ricker(35, boreholes.DT)
    ours, floor = best(
        lambda: vsp.avf.vsp_q(DEPTHS, layering=logs),
        lambda: qxr.synthesize(
            model, wavelet, time=vsp.time, receiver_depth=LEVELS, multiples=True
        ),
    )
    yield Figure("`vsp_q` with logs", ours / floor, "models", at_most=10, note=f"{ours:.3f} s")


def run():
    yield from dense_rock()
    yield from peer()
    yield from speed()

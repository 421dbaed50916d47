"""The Q field: its accuracy. This needs QXR_TEST_DATA."""

import warnings

import numpy as np
import xarray as xr

import qxr
from tests.benchmarks.harness import Figure, data_folder, percent
from tests.support import geology, scenes, stacks
from tests.support.scenes import loss_coverage, mean_inverse_q


def on_logs(folder):
    for name, wells in (("four wells", geology.WELLS), ("and F3's", geology.OTHER_COLOUR)):
        beds = geology.spliced(folder, 600, 2.1, seed=1, names=wells)
        ds = geology.section(beds, geology.loss_of(60), noise=0.02)
        field = ds.avf.q_field(0.3, 1.8, pool={"trace": 1})
        error = mean_inverse_q(field, 0.3, 1.8) - 1 / 60
        bound, note = 0.0032 if wells is geology.WELLS else None, f"bias {float(error.mean()):+.4f}"
        rms = float(np.sqrt((error**2).mean()))
        yield Figure(f"One trace, {name}: RMS error of 1/Q", rms, "", at_most=bound, note=note)
        yield percent(
            f"One trace, {name}: truth within 2σ", loss_coverage(field, 1.5 / 60), at_least=88
        )
    beds = geology.spliced(folder, 150, 2.1, seed=1)
    ds = geology.section(beds, geology.loss_of([150, 40, 120], [0, 0.8, 1.4]), noise=0.001)
    field = ds.avf.q_field(pool="all")
    found = float(1 / mean_inverse_q(field, 0.8, 1.4))
    yield Figure("150 traces, 0.6 s of Q = 40: Q", found, "", at_least=32, at_most=48)
    lossless = geology.section(beds, geology.loss_of(np.inf)).amplitude
    correlation = xr.corr(ds.avf.compensate(field).amplitude, lossless)
    yield percent("Those traces compensated: correlation", correlation, at_least=95)


def on_line(name, line):
    field, lossier = line.data.avf.q_field(), scenes.with_loss(line.data, 100)
    top, base = line.intervals[0]
    inverse_q = float(mean_inverse_q(field, top, base).median())
    error = float(field.loss_std.interp(time=base).median() / (base - top))
    note = f"1/Q = {inverse_q:.4f} ± {error:.4f}; {float(field.usable.mean()):.0%} usable"
    note += f", {float(field.trusted.mean()):.1%} trusted"
    note += f"; one value's σ is {float(field.inverse_q_std.median()):.3f}"
    yield Figure(f"{name}, {top} to {base} s: Q", 1 / inverse_q, "", note=note)
    added = [
        mean_inverse_q(lossier.avf.q_field(*span), *span)
        - mean_inverse_q(line.data.avf.q_field(*span), *span)
        for span in line.intervals
    ]
    worst = max(abs(100 * float(found.median()) - 1) for found in added)
    note = f"{max(float(abs(100 * found - 1).max()) for found in added):.0%} at the worst trace"
    yield percent(f"{name}, added Q of 100: largest error", worst, at_most=12, note=note)
    lens = scenes.with_lens(line.data, line.dim, 200).avf.q_field()
    share = (lens.loss - field.loss).sel(time=slice(1.2, 1.7)).mean("time") / (0.3 / 25)
    yield percent(f"{name}, lens: loss beneath", share[250:350].mean(), at_least=70, at_most=130)
    yield percent(f"{name}, lens: loss 40 traces beside", abs(share[[160, 440]]).max(), at_most=20)
    jump = scenes.gain_jump(line.data, line.dim, field, line.deep) - 1
    yield percent(f"{name}: largest step in gain between traces", jump, at_most=3)


def under_noise():
    lines = [stacks.line(stacks.beds(seed=seed)) for seed in range(4)]
    for kinds in (*((kind,) for kind in stacks.NOISES), stacks.NOISES):
        fields = (stacks.with_noise(line, *kinds).avf.q_field() for line in lines)
        found = [1 / float(mean_inverse_q(field, 0.5, 3.5).median()) for field in fields]
        name, note = f"Q = 100 under {', '.join(kinds)}", " ".join(f"{q:.0f}" for q in found)
        worst = max(found, key=lambda q: abs(np.log(q / 100)))
        yield Figure(f"{name}: worst of four lines", worst, "", 83, 120, note)


def under_changing_geology():
    spreads, kept = [], []
    for seed in range(6):
        line = stacks.line(stacks.beds(700, 3.0, seed), gained=False)
        line = stacks.with_noise(line, "white", level=0.01)
        spreads.append(stacks.gain_spread(line, "cdp", line.avf.q_field(), slice(2, 2.8)) - 1)
        field = scenes.with_lens(line, "cdp", 200, 1.0, 0.5, 20, 250).avf.q_field()
        loss = field.loss.sel(time=slice(1.9, 2.6)).mean("time")
        kept.append(float(loss[270:380].mean() - loss[[20, 100, 560, 650]].mean()) / 0.025)
    yield percent("One Q, changing geology: spread of the gain", max(spreads), at_most=25)
    yield percent("A lens of 25 ms in it: share kept", min(kept), at_least=70)


def compensated(name, line):
    restored = line.avf.compensate(line.avf.q_field(), keep_amplitude=True, phase=False)
    found = stacks.judged(line, restored)
    yield percent(f"{name}, compensated: largest change of RMS", found.rms_change, at_most=35)
    yield percent(f"{name}: narrowest band, over the input's", found.width, at_least=97)
    yield Figure(f"{name}: rise of the second lobe", found.lobe_rise, "", at_most=0.06)
    yield Figure(f"{name}: fall of correlation", found.likeness_fall, "", at_most=0.1)
    if name == "Penobscot":
        before, after = (stacks.sharpness(ds, 2, 2.6).width for ds in (line, restored))
        yield percent("Penobscot, 2 to 2.6 s: widening", after / before - 1, at_least=20)
        with warnings.catch_warnings(action="ignore"):  # of gaps in the logs, and no checkshots
            well = qxr.read_well(data_folder() / "wells/L-30.las")
            for inline in (1177, 1190):
                before, after = (ds.sel(inline=inline).avf.tie(well) for ds in (line, restored))
                note = f"{float(before.correlation):.2f} before; held out, "
                note += f"{float(before.held_out_correlation):.2f} to "
                note += f"{float(after.held_out_correlation):.2f}"
                note += f"; phase {float(before.phase):.0f}° to {float(after.phase):.0f}°"
                note += f"; shift {float(before.time_shift):.4f} to {float(after.time_shift):.4f} s"
                yield Figure(
                    f"L-30's tie at inline {inline}", float(after.correlation), "", note=note
                )


def run():
    yield from on_logs(data_folder())
    yield from under_noise()
    yield from under_changing_geology()
    for name in ("Penobscot", "F3"):
        yield from on_line(name, scenes.real_line(data_folder(), name.lower()))
        yield from compensated(name, scenes.whole_line(data_folder(), name.lower()))

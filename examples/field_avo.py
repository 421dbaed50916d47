"""AVO on public field data: the Volve angle gather at its well, and a Gulf of Mexico gather.

Usage: python examples/field_avo.py [DATA_FOLDER [OUTPUT_FOLDER]]
With no folder, the data come from qxr.fetch_data.
"""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from folders import CREDITS, finish, folders

import qxr

fetch, output = folders(__doc__)


def draw(name, recorded, prepared):
    fit = prepared.avo.shuey().avo.classify().compute()
    qxr.save(fit, output / f"{name}_avo.nc", overwrite=True)
    finish(qxr.plot(prepared, data=recorded), output / f"{name}_gather.png", CREDITS[name])
    finish(qxr.plot(fit), output / f"{name}_avo.png", CREDITS[name])


def from_logs(log, tie, wavelet):
    """Half the relative contrasts of a log, at the tie's times, under the wavelet."""
    half = np.log(log).diff("depth").fillna(0) / 2
    lag = tie.time - tie.well_time.isel(depth=slice(1, None))
    pulses = np.interp(lag.transpose("time", "depth"), wavelet.lag, wavelet, left=0, right=0)
    return xr.DataArray(pulses @ half.values, {"time": tie.time})


# Volve's wavelets come from its well, so they hold each angle's loss and stretch, and the scale.
volve = qxr.open_dataset(fetch("seismic/volve_angle_gather.sgy"), headers={"angle": 37}, flat=True)
volve = volve.sel(angle=slice(4, 32)).compute()  # the nearest angles are mostly mute
well = qxr.read_well(
    fetch("wells/volve_15_9-19.csv"),
    deviation=fetch("ties/volve/volve_path_15_9-19_A.txt"),
    datum=25,
)
tie = volve.avf.tie(well, qxr.read_checkshots(fetch("ties/volve/volve_checkshot_15_9_19A.txt")))
matched = volve.avo.match_wavelet(tie).avo.trim()
draw("volve", volve, matched.sel(time=slice(1.8, None)))

logged = slice(tie.well_time.min().item() + 0.02, tie.well_time.max().item() - 0.02)
vp_vs = (tie.vp / tie.vs).median().item()
fits = {
    "Fatti": matched.sel(time=logged).avo.fatti(vp_vs),
    "Ursenbach": matched.sel(time=logged).avo.ursenbach(vp_vs),
}
figure, axes = plt.subplots(1, 2, figsize=(9, 7), sharey=True, layout="constrained")
for ax, (term, log) in zip(
    axes, {"r_ip": tie.vp * tie.rho, "r_is": tie.vs * tie.rho}.items(), strict=True
):
    own = from_logs(log, tie, matched.wavelet).sel(time=logged)
    ax.plot(own, own.time, "k", lw=2, label="the well")
    for name, fit in fits.items():
        ax.plot(fit[term], fit.time, label=name)
        error = np.sqrt(((fit[term] - own) ** 2).sum() / (own**2).sum()).item()
        print(f"Volve {term}, {name}: correlation {xr.corr(fit[term], own):.2f}, error {error:.0%}")
    ax.set(xlabel=term, ylabel="two-way time (s)", ylim=(logged.stop, logged.start))
axes[0].legend()
finish(figure, output / "volve_well.png", CREDITS["volve"])

# This is no blind test: the wavelets, the background and the prior all come from this well.
for method in ("linear", "wavefield"):
    rocks = matched.sel(time=logged).avo.invert(tie, method=method)
    logs = tie[["vp", "vs", "rho"]].groupby((tie.well_time / 0.004).round().rename("time")).mean()
    logs = logs.assign_coords(time=logs.time * 0.004).reindex_like(rocks.time, method="nearest")
    impedance = xr.corr(rocks.p_impedance, logs.vp * logs.rho)
    ratio = xr.corr(rocks.vp_vs, logs.vp / logs.vs)
    print(
        f"Volve, {method}: P impedance correlates {impedance:.2f} with the well's, "
        f"and Vp/Vs {ratio:.2f}; misfit {rocks.misfit:.2f}, flag {rocks.flag.item()}"
    )
    figure = qxr.plot(rocks, data=matched, layering=tie)
    for ax in figure.axes:  # six narrow panels, whose labels would meet on one line
        ax.set_xlabel(ax.get_xlabel().replace(" (", "\n("))
    finish(figure, output / f"volve_{method}.png", CREDITS["volve"])

# This gather's offsets seem to be in feet. It comes with no velocities: these are a guess for deep
# water, so the angles, and with them the gradient, are rough. So is a Q from one near stack.
gom = qxr.open_dataset(fetch("seismic/gom_cdp_nmo.su"), length_units="ft", flat=True).isel(cdp=0)
velocity = xr.DataArray([1500, 1500, 1650, 1870, 2100, 2500], {"time": [0, 1.9, 3, 4, 5, 7]})
field = gom.where(abs(gom.offset) < 1000).mean("offset").avf.q_field().compute()
angles = gom.avf.compensate(field, velocity=velocity).avo.to_angle(
    velocity, range(6, 36, 4), width=4
)
draw("gom", gom, angles.avo.match_wavelet().avo.trim().sel(time=slice(1.8, 3.6)))  # multiples below

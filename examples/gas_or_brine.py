"""From SEG-Y and a well to rocks: a gas sand, told from a brine sand and from a thin tuned one.

Usage: python examples/gas_or_brine.py [OUTPUT_FOLDER]

The line is synthetic. Its sand is thick and brine-filled at the well, thins until its top and base
tune, and thickens again on a high, where it holds gas. On a stack both are brighter.
"""

import numpy as np
import xarray as xr
from folders import finish, output_folder

import qxr

output = output_folder()
rng = np.random.default_rng(3)
BED, BEDS, TOP = 4.0, 240, 140  # m, their number, and the first that may be sand
PLACES = {"brine sand": slice(16, 30), "thin tuned sand": slice(41, 60), "gas sand": slice(76, 95)}
AT_DEPTH = {"pressure": 18e6, "temperature": 65}
FLUIDS = {"fluid": qxr.fluid("gas", **AT_DEPTH), "brine": qxr.fluid("brine", **AT_DEPTH)}

# Shale with streaks of sand, and one thick sand.
cdp = xr.DataArray(np.arange(1, 101), coords=[("cdp", np.arange(1, 101))])
layer = xr.DataArray(np.arange(BEDS), dims="layer")
beds_of_sand = cdp.copy(data=np.interp(cdp, [30, 40, 60, 70], [10, 4, 4, 10]))
in_target = (layer >= TOP) & (layer < TOP + beds_of_sand)
streaks = np.convolve(rng.exponential(0.22, BEDS), np.ones(3) / 3, "same").clip(0, 1)
sand = xr.where(in_target, 1.0, layer.copy(data=streaks))
scatter = [layer.copy(data=np.exp(rng.normal(0, size, BEDS))) for size in (0.03, 0.03, 0.012)]
vp = (2750 + 0.8 * layer - 200 * sand) * scatter[0]
vs = (0.78 * vp - 900 + 190 * sand) * scatter[1]
rho = (2400 - 240 * sand) * scatter[2]
overburden = 1400 - 60 * np.exp(-(((cdp - 85) / 25) ** 2))
earth = qxr.layers(vp=vp, vs=vs, rho=rho, thickness=[overburden] + [BED] * (BEDS - 2))
earth = qxr.substitute(earth, porosity=0.28, saturation=0.8 * (in_target & (cdp > 70)), **FLUIDS)

time = 0.9 + 0.004 * np.arange(220)
made = qxr.synthesize(earth, qxr.ricker(30, 0.004), time=time, angle=np.arange(6, 36, 4))
recorded = 1e4 * made.amplitude
recorded += 0.1 * recorded.std().item() * rng.normal(size=recorded.shape)
qxr.save(recorded.rename("amplitude"), output / "angles.sgy", overwrite=True, progress=False)
times = (2 * earth.thickness / earth.vp).cumsum("layer").shift(layer=1)
top_of_sand = times.isel(layer=TOP)

at_well = earth.sel(cdp=10, drop=True).isel(layer=slice(1, None)).rename(layer="depth")
depth = overburden.sel(cdp=10).item() + BED * (np.arange(BEDS - 1) + 0.5)
well = at_well[["vp", "vs", "rho"]].assign_coords(depth=depth)
well = well.interp(depth=np.arange(depth[0], depth[-1], 0.5), method="nearest")
shots = xr.DataArray(times.sel(cdp=10).values[1:], {"depth": depth - BED / 2})[::20]

# The job.
angles = qxr.open_dataset(output / "angles.sgy", headers={"angle": 37}, flat=True).squeeze()
tie = angles.sel(cdp=10).avf.tie(well, shots)
matched = angles.avo.match_wavelet(tie).avo.trim()
rocks = matched.avo.invert(tie, horizon=top_of_sand).compute()
in_sand = abs(tie.depth - depth[TOP + 3] - BED / 2) < 5 * BED
with_gas = qxr.substitute(tie, porosity=0.28, saturation=0.8 * in_sand, **FLUIDS)


# A bed's lowest frequencies are the background's, which holds brine, so gas shows only in part.
# Invert the well's own gathers for both fluids, to learn how much of it to expect.
def at_top(found, top):
    return qxr.extract(found[["vp_vs", "vp_vs_std"]], top + 0.008)


expected = {}
for name, case in {"brine": tie, "gas": with_gas}.items():
    gather = qxr.synthesize(case, matched.wavelet, time=time, angle=angles.angle)
    found = gather.avo.invert(tie, noise=rocks.noise.median().item())
    expected[name] = at_top(found, top_of_sand.sel(cdp=10, drop=True)).vp_vs.item()
    print(f"The well with {name} inverts to a Vp/Vs of {expected[name]:.2f}")

upper = at_top(rocks, top_of_sand)
is_gas = upper.vp_vs < (expected["brine"] + expected["gas"]) / 2
stack = qxr.extract(angles.mean("angle"), top_of_sand, window=0.016, statistic="min").amplitude
for name, place in PLACES.items():
    trough, ratio, share = (v.sel(cdp=place).mean().values for v in (stack, upper.vp_vs, is_gas))
    print(f"{name}: trough {trough:.0f}, Vp/Vs {ratio:.2f}, gas at {share:.0%} of the CDPs")
finish(qxr.plot(rocks, horizons=top_of_sand), output / "rocks.png")
finish(qxr.plot(rocks, data=tie), output / "rocks_at_well.png")
finish(qxr.plot(rocks, data=with_gas), output / "rocks_against_fluids.png")

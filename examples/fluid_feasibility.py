"""Would patchy gas in well 2's brine sand show as loss? By saturation and thickness.

Usage: python examples/fluid_feasibility.py [DATA_FOLDER [OUTPUT_FOLDER]]
With no folder, the data come from qxr.fetch_data.

This is the best case: the layering and the wavelet are known, and only noise is in the way.
"""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from folders import CREDITS, finish, folders

import qxr

TOP = 2260  # m, the top of a brine sand that is some 80 m thick
THICKNESSES = [10, 20, 40, 70]  # m of it that hold gas
SATURATIONS = [0.0, 0.02, 0.1, 0.3, 0.6, 0.9]
PATCHES = {"permeability": 5e-13, "patch_radius": 0.1}  # 500 mD; the radius is a guess
NOISE, DRAWS = 0.1, 6  # RMS noise over the brine trace's RMS; traces for each case

fetch, output = folders(__doc__)
well = qxr.read_well(fetch("wells/qsi_well_2.las")).sel(depth=slice(2020, 2630))
brine = qxr.block(well, tops=np.arange(2020, 2630, 5))
porosity = (2650 - brine.rho) / (2650 - 1040)  # from density, for quartz and brine
saturation = xr.DataArray(SATURATIONS, {"saturation": SATURATIONS})
wavelet = qxr.ricker(30, 0.004)
clean = qxr.synthesize(brine, wavelet, time=0.44, multiples=True).amplitude
random = np.random.default_rng(0)


def noise():
    """Noise in the wavelet's band, which no filter could take out."""
    white = random.normal(size=(len(SATURATIONS), DRAWS, clean.size))
    banded = np.apply_along_axis(np.convolve, -1, white, wavelet.values, "same")
    banded *= NOISE * float(clean.std()) / banded.std()
    return xr.DataArray(banded, dims=("saturation", "draw", "time"))


def trial(thickness):
    """The true 1/Q of the gas sand, and what is found in noisy traces."""
    inside = (brine.depth >= TOP) & (brine.depth < TOP + thickness)
    gas = qxr.substitute(brine, porosity=porosity, saturation=saturation * inside, **PATCHES)
    traces = qxr.synthesize(gas, wavelet, time=clean.time, multiples=True)
    traces["amplitude"] = traces.amplitude + noise()
    fit = traces.avf.invert_q(layering=gas, target=(TOP, TOP + thickness))
    truth = (1 / gas.qp).where(inside).mean("layer")
    return fit[["inverse_q", "inverse_q_std", "trusted"]].assign(truth=truth)


found = xr.concat([trial(thickness) for thickness in THICKNESSES], "thickness")
found = found.assign_coords(thickness=THICKNESSES).transpose("thickness", "saturation", "draw")
seen = found.trusted.sum("draw")
print(f"Traces of {DRAWS} in which loss is seen, at {NOISE:.0%} noise:")
print(seen.to_pandas().to_string())
for thickness in THICKNESSES:
    mostly = saturation[seen.sel(thickness=thickness) >= 2 * DRAWS / 3].values.tolist()
    print(f"{thickness} m: seen two times in three at saturations {mostly}")
print("With these patches loss marks a little gas, so finding none does not rule out a lot.")

figure, axes = plt.subplots(1, 3, figsize=(16, 5), layout="constrained")
sand = qxr.substitute(
    brine.isel(layer=brine.depth == TOP + 20),
    porosity=porosity,
    saturation=saturation[1:],
    frequency=np.geomspace(0.1, 1e4, 100),
    **PATCHES,
)
qxr.plot(sand, ax=axes[0])

axes[1].plot(saturation, found.truth[-1], "k", label=f"true, over {THICKNESSES[-1]} m")
for k, thickness in enumerate(THICKNESSES):
    one = found.sel(thickness=thickness)
    mean, error = one.inverse_q.mean("draw"), 2 * one.inverse_q_std.median("draw")
    axes[1].errorbar(saturation + 0.006 * (k - 1.5), mean, error, fmt=".", label=f"{thickness} m")
axes[1].axhline(0, color="k", lw=0.6)
axes[1].set(xlabel="gas saturation", ylabel="1/Q at 30 Hz, with one trace's 2σ")
axes[1].legend()

axes[2].imshow(seen, cmap="Greens", vmin=0, vmax=1.5 * DRAWS, aspect="auto")
for (row, column), count in np.ndenumerate(seen.values):
    axes[2].text(column, row, count, ha="center", va="center")
axes[2].set_xticks(range(len(SATURATIONS)), SATURATIONS)
axes[2].set_yticks(range(len(THICKNESSES)), THICKNESSES)
axes[2].set(xlabel="gas saturation", ylabel="thickness (m)")
axes[2].set_title(f"traces of {DRAWS} in which loss is seen, at {NOISE:.0%} noise", size="medium")
finish(figure, output / "fluid_feasibility.png", CREDITS["qsi"])

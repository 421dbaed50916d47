"""The comparisons of Ursenbach, "Two new approximations for AVO inversion", on a public well.

The well is cut into blocks of 100 samples. Each pair of blocks is an interface, shallower over
deeper, if the ratio of their Vp is within 0.3 of 1. Coefficients are exact, from 0 to 30 degrees.

Usage: python examples/paper_ursenbach.py [DATA_FOLDER [OUTPUT_FOLDER]]
With no folder, the data come from qxr.fetch_data.
"""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from folders import CREDITS, finish, folders

import qxr

NOISE = 0.005
METHODS = {
    "Fatti": lambda r, **o: r.avo.fatti(**o),
    "Smith-Gidlow, converted by eq. 3": lambda r, **o: r.avo.smith_gidlow(**o).avo.convert(
        "ursenbach", vp_vs=o["vp_vs"]
    ),
    "Ursenbach, linear (eq. 4)": lambda r, **o: r.avo.ursenbach(quadratic=False, **o),
    "Ursenbach, quadratic (eq. 5)": lambda r, **o: r.avo.ursenbach(gardner=False, **o),
    "Ursenbach, both": lambda r, **o: r.avo.ursenbach(**o),
    "Fatti, three terms": lambda r, **o: r.avo.fatti(terms=3, **o),
}

fetch, output = folders(__doc__)
blocks = qxr.read_well(fetch("wells/qsi_well_2.las")).coarsen(depth=100, boundary="trim").mean()
pairs = np.array(np.triu_indices(blocks.sizes["depth"], 1))
pairs = pairs[:, np.abs(blocks.vp.values[pairs[0]] / blocks.vp.values[pairs[1]] - 1) < 0.3]
model = qxr.layers(
    **blocks.drop_vars("depth").isel(depth=xr.DataArray(pairs, dims=("layer", "pair")))
)


def contrast(values):
    return values.diff("layer").squeeze("layer", drop=True) / values.sum("layer")


def rms(values):
    return float(np.sqrt((values**2).mean()))


true, r_vp, vp_vs = (
    contrast(model.vs * model.rho),
    contrast(model.vp),
    model.vp.sum("layer") / model.vs.sum("layer"),
)
clean = model.avo.reflectivity(np.arange(31)).isel(interface=0).real
noise = NOISE * np.random.default_rng(0).normal(size=(20, *clean.rpp.shape))
noisy = clean + xr.DataArray(noise, dims=("draw", *clean.rpp.dims))

print(f"RMS error of R_J over {pairs.shape[1]} interfaces, with noise of {NOISE}\n")
print("| Method | Mean angle | Incidence angle | Mean angle, noise | Scatter | `r_is_std` |")
print("|---|---|---|---|---|---|")
figure, axes = plt.subplots(2, 3, figsize=(13, 8), sharex=True, sharey=True, layout="constrained")
for ax, (name, invert) in zip(axes.flat, METHODS.items(), strict=True):
    exact, rough = (invert(r, vp_vs=vp_vs, background_r_vp=r_vp) for r in (clean, noisy))
    errors = (
        exact.r_is - true,
        invert(clean, vp_vs=vp_vs).r_is - true,
        rough.r_is - true,
        rough.r_is - exact.r_is,
        rough.r_is_std,
    )
    print(f"| {name} | {' | '.join(f'{rms(error):.4f}' for error in errors)} |")
    ax.plot(true, rough.r_is.isel(draw=0) - true, ".", color="0.8", ms=3, label="with noise")
    ax.plot(true, exact.r_is - true, ".", ms=3, label="without")
    ax.set(title=name, xlabel="true R_J", ylabel="error", ylim=(-0.15, 0.15))
axes[0, 0].legend()
finish(figure, output / "ursenbach_errors.png", CREDITS["qsi"])

figure, axes = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
converted = noisy.isel(draw=0).avo.smith_gidlow(vp_vs).avo.convert("fatti", vp_vs=vp_vs)
axes[0].plot(noisy.isel(draw=0).avo.fatti(vp_vs).r_is, converted.r_is, ".", ms=3)
axes[0].set(
    xlabel="R_J by Fatti", ylabel="R_J from Smith-Gidlow", title="the linear methods are equivalent"
)
for largest in (15, 22, 30):
    scatter = noisy.avo.fatti(vp_vs, max_angle=largest).r_is.std("draw")
    law = vp_vs**2 / np.sin(np.radians(largest)) ** 2 / np.sqrt(largest + 1)
    axes[1].plot(law, scatter, ".", ms=3, label=f"to {largest}°")
axes[1].set(
    xlabel="1/(γ sin²θ_max √n)",
    ylabel="scatter of R_J",
    title="the noise law",
    xlim=(0, None),
    ylim=(0, None),
)
axes[1].legend()
finish(figure, output / "ursenbach_laws.png", CREDITS["qsi"])

"""From SEG-Y gathers to a classified gas sand, and the false anomaly that a lossy bed makes.

Usage: python examples/gas_under_loss.py [OUTPUT_FOLDER]

The line is synthetic. A bed of Q = 25 lies over its left half. Deeper down, a hard streak with no
gas runs right along it, and in the middle a gas sand reaches in under the bed's edge.
"""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from folders import finish, output_folder

import qxr

output = output_folder()
rng = np.random.default_rng(1)
BEDS, BED, GAS, STREAK = 110, 20.0, 88, 72  # their number and thickness in m; two of them
depth = xr.DataArray(400 + BED * np.arange(BEDS), dims="layer")
# Four kinds of place, each of ten CDPs.
under_bed, has_gas = (
    xr.DataArray(np.array(kind, bool), dims="cdp") for kind in ([1, 1, 0, 0], [0, 1, 1, 0])
)
along_line = {"cdp": np.repeat(np.arange(4), 10)}

# Water-filled shale and sand, near the mudrock line.
vp = (1950 + 0.45 * depth) * (1 + 0.012 * xr.DataArray(rng.normal(size=BEDS), dims="layer"))
vp = vp * xr.where(depth == depth[STREAK], 1.12, 1)
vs = (0.862 * vp - 1172) * (1 + 0.008 * xr.DataArray(rng.normal(size=BEDS), dims="layer"))
rho = 310 * vp**0.25
gas = (depth == depth[GAS]) & has_gas
qp = xr.where((depth > 600) & (depth <= 1000) & under_bed, 25, 200)
model = qxr.layers(
    vp=vp.where(~gas, 0.95 * vp),
    vs=vs.where(~gas, 1.06 * vs),
    rho=rho.where(~gas, 0.96 * rho),
    qp=qp,
    thickness=[400.0] + [BED] * (BEDS - 2),
)
background = qxr.layers(vp=1950 + 0.45 * depth, thickness=[400.0] + [BED] * (BEDS - 2))
wavelet = qxr.ricker(28, 0.004)
shot = qxr.synthesize(model, wavelet, time=2.5, offset=np.arange(100, 2501, 100))
shot, model = (ds.isel(along_line).assign_coords(cdp=np.arange(1, 41)) for ds in (shot, model))
noise = 0.002 * shot.amplitude.std().item() * rng.normal(size=shot.amplitude.shape)
flat = (shot + xr.Dataset({"amplitude": (shot.amplitude.dims, noise)})).avo.nmo(background)
qxr.save(flat, output / "gathers.sgy", overwrite=True, progress=False)

# The job. Here the loss is known; on field data it comes from q_field on the stack.
gathers = qxr.open_dataset(output / "gathers.sgy", flat=True)
bins = {"angle": range(6, 32, 4), "width": 4}
prepared = gathers.avf.compensate(model, velocity=background).avo.to_angle(background, **bins)
prepared = prepared.avo.match_wavelet(wavelet).avo.trim()
jobs = {"as delivered": gathers.avo.to_angle(background, **bins), "prepared": prepared}

times = (2 * background.thickness / background.vp).cumsum("layer")
figure, axes = plt.subplots(2, 3, figsize=(17, 9), layout="constrained")
for (name, angles), (left, middle, right) in zip(jobs.items(), axes, strict=True):
    fit = angles.sel(time=slice(1.25, 1.95)).avo.shuey().avo.classify().compute()
    qxr.plot(fit, ax=left)
    qxr.plot(fit.anomaly, ax=middle)
    qxr.plot(fit.avo_class, ax=right)
    left.set_title(name)
    for what, bed in (("gas sand", GAS), ("hard streak", STREAK)):
        near = fit.sel(time=slice(times[bed - 1] - 0.012, times[bed] + 0.012))
        top = near.isel(near.anomaly.argmin(["cdp", "time"]))
        classed = (near.avo_class > 0).any("time").sum().item()
        print(f"{name}, {what}: anomalous at {classed} CDPs; class {top.avo_class.item()} at worst")
finish(figure, output / "gas_under_loss.png")
finish(qxr.plot(prepared.sel(cdp=15), data=gathers), output / "gas_under_loss_gather.png")

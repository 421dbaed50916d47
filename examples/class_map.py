"""From the near, mid and far stacks of a 3-D survey to a map of AVO classes along a horizon.

Usage: python examples/class_map.py [OUTPUT_FOLDER]

The survey is synthetic: a sand drapes over a dome, with gas above a flat contact. As in delivered
stacks, the far one has a lower band and is a little late, amplitudes fall with time, and a rise of
impedance is a trough.
"""

import numpy as np
import xarray as xr
from folders import finish, output_folder

import qxr

output = output_folder()
rng = np.random.default_rng(2)
ANGLES = {"near": 8, "mid": 18, "far": 28}
BEDS, BED, SAND = 70, 20.0, 40  # their number and thickness in m, and which is the sand
CONTACT = 35.0  # m of uplift above which the sand holds gas

inline = xr.DataArray(np.arange(101, 125), dims="inline")
crossline = xr.DataArray(np.arange(201, 233), dims="crossline")
dome = np.exp(-(((inline - 112) / 9) ** 2) - ((crossline - 217) / 12) ** 2)
# The dome is cut into contours 2 m apart, so that only one trace of each need be modelled.
contour = (35 * dome).round().astype(int).assign_coords(inline=inline, crossline=crossline)
uplift = xr.DataArray(2.0 * np.arange(36), dims="contour")

# Water-filled shale and sand, near the mudrock line.
layer = xr.DataArray(np.arange(BEDS), dims="layer")
vp = (2300 + 8 * layer) * (1 + 0.02 * xr.DataArray(rng.normal(size=BEDS), dims="layer"))
vs = (0.862 * vp - 1172) * (1 + 0.01 * xr.DataArray(rng.normal(size=BEDS), dims="layer"))
rho = 310 * vp**0.25
gas = (layer == SAND) & (uplift > CONTACT)
model = qxr.layers(
    vp=vp.where(~gas, 0.9 * vp),
    vs=vs.where(~gas, 1.04 * vs),
    rho=rho.where(~gas, 0.93 * rho),
    thickness=[700 - uplift] + [BED] * (BEDS - 2),
)
top = (2 * model.thickness / model.vp).isel(layer=slice(SAND)).sum("layer").isel(contour=contour)
qxr.save(top.rename("horizon"), output / "top_sand.nc", overwrite=True, progress=False)

time = 0.6 + 0.004 * np.arange(250)
for (name, angle), peak, late in zip(ANGLES.items(), (32, 29, 25), (0, 0.001, 0.003), strict=True):
    made = qxr.synthesize(model, qxr.ricker(peak, 0.004), time=time - late, angle=[angle])
    stack = -1e4 * made.amplitude.squeeze("angle", drop=True).assign_coords(time=time) / time
    stack = stack.isel(contour=contour)
    stack += 0.03 * stack.std().item() * rng.normal(size=stack.shape)
    qxr.save(stack.rename("amplitude"), output / f"{name}.sgy", overwrite=True, progress=False)

# The job.
stacks = [qxr.open_dataset(output / f"{name}.sgy") for name in ANGLES]
angles = xr.concat(stacks, "angle").assign_coords(angle=list(ANGLES.values()))
horizon = qxr.open_dataset(output / "top_sand.nc").horizon
prepared = angles.avo.match_wavelet("measured").avo.trim()
# Class the volume first: the rock above and below the sand shows what the background is. The ends
# of the traces are left out, since the filters ring where a wavelet is cut.
classed = prepared.sel(time=slice(0.66, 1.54)).avo.shuey().avo.classify(polarity=-1).compute()
classes = qxr.extract(classed, horizon, window=0.016, statistic="min")

over_gas = uplift.isel(contour=contour) > CONTACT
for name, part in {"gas": over_gas, "brine": ~over_gas}.items():
    found = classes.avo_class.values[part.transpose(*classes.avo_class.dims).values]
    print(f"Over {name}: {np.mean(found == 3):.0%} class 3, {np.mean(found == 0):.0%} background")
finish(qxr.plot(classes), output / "class_map.png")
finish(qxr.plot(classed.sel(inline=112)), output / "class_map_inline.png")

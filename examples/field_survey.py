"""The main job on public field data: fst on F3, invert_q on Penobscot, fatti on Volve.

Usage: python examples/field_survey.py [DATA_FOLDER [OUTPUT_FOLDER]]
With no folder, the data come from qxr.fetch_data.
"""

import matplotlib.pyplot as plt
from folders import CREDITS, finish, folders

import qxr

fetch, output = folders(__doc__)

# F3: the gas near crosslines 950-1130, at 0.5 s, stands out at low frequency.
f3 = qxr.open_dataset(fetch("seismic/f3_inlines_110_111.sgy"))
qxr.save(f3.avf.fst(fmin=8, fmax=64), output / "f3_fst.nc", overwrite=True)
cube = qxr.open_dataset(output / "f3_fst.nc").sel(inline=110)
figure, axes = plt.subplots(2, 2, figsize=(13, 9), layout="constrained")
qxr.plot(f3.sel(inline=110), ax=axes[0, 0])
qxr.plot(cube.sel(crossline=1070), ax=axes[0, 1])
qxr.plot(cube.sel(frequency=16), ax=axes[1, 0])
qxr.plot(cube.sel(frequency=64), ax=axes[1, 1])
finish(figure, output / "f3_fst.png", CREDITS["f3"])

# Penobscot: no reflector here has a known coefficient, so the wavelet is the seabed's own mean,
# with an assumed 0.25. Each 1/Q is then relative to that mean, and most are rightly untrusted.
line = qxr.open_dataset(fetch("seismic/penobscot_xl1155.sgy"))
# The seabed is the strongest peak from 0.1 to 0.3 s. Where the mute hides it, the pick is NaN.
strongest = line.amplitude.sel(time=slice(0.1, 0.3)).compute().idxmax("time")
seabed = qxr.snap(line, strongest, to="peak").compute()
wavelet = line.avf.wavelet(seabed, reflectivity=0.25, length=0.12, pool="all").compute()
qxr.save(line.avf.invert_q(seabed, wavelet=wavelet), output / "penobscot_q.nc", overwrite=True)
q = qxr.open_dataset(output / "penobscot_q.nc").compute()
figure, axes = plt.subplots(1, 3, figsize=(13, 5), layout="constrained")
qxr.plot(line.assign(horizon=q.horizon).sel(time=slice(0, 0.7)), ax=axes[0])
qxr.plot(q, ax=axes[1])
qxr.plot(q.sel(inline=1300), data=line, wavelet=wavelet, ax=axes[2])
finish(figure, output / "penobscot_q.png", CREDITS["penobscot"])
print(f"Penobscot seabed: {int(q.trusted.sum())} of {q.trusted.size} traces are trusted.")
for mask, meaning in zip(q.flag.flag_masks, q.flag.flag_meanings.split(), strict=True):
    print(f"  {meaning}: {int((q.flag & mask > 0).sum())}")

# Volve: the offset header holds angles, and those under 4 degrees are unreliable.
gather = qxr.open_dataset(fetch("seismic/volve_angle_gather.sgy"), headers={"angle": 37})
qxr.save(gather.avo.fatti(vp_vs=2.0, min_angle=4), output / "volve_fatti.nc", overwrite=True)
avo = qxr.open_dataset(output / "volve_fatti.nc")
figure, axes = plt.subplots(1, 4, figsize=(13, 6), width_ratios=[2, 1, 1, 2], layout="constrained")
qxr.plot(gather, ax=axes[0])
qxr.plot(avo.r_ip, ax=axes[1])
qxr.plot(avo.r_is, ax=axes[2])
qxr.plot(avo, ax=axes[3])
finish(figure, output / "volve_fatti.png", CREDITS["volve"])

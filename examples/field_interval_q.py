"""Interval Q on public field data: two stacks, and a gather that cannot support it.

Usage: python examples/field_interval_q.py [DATA_FOLDER [OUTPUT_FOLDER]]
With no folder, the data come from qxr.fetch_data.
"""

import matplotlib.pyplot as plt
import xarray as xr
from folders import CREDITS, finish, folders

import qxr

fetch, output = folders(__doc__)


def report(name, q):
    qxr.save(q, output / f"{name}.nc", overwrite=True)
    usable = q[["inverse_q", "inverse_q_std"]].where(q.usable).median()
    print(
        f"{name}: median 1/Q = {float(usable.inverse_q):.4f} ± {float(usable.inverse_q_std):.4f}; "
        f"{int(q.usable.sum())} of {int(q.inverse_q.count())} are usable."
    )


# F3: both horizons are picked on 54 traces only, 0.2 s apart, which is thin for this method.
f3 = qxr.open_dataset(fetch("seismic/f3_inlines_110_111.sgy")).sel(inline=110).compute()
picks = fetch("horizons/f3_fs6_truncation.dat")
top, base = (qxr.read_horizon(picks, name=name, like=f3) for name in ("Truncation", "FS6"))
between = f3.avf.interval_q([top, base], pool={"crossline": 21})
thicker = f3.avf.interval_q([top, 1.4], pool={"crossline": 41})
report("f3_between_horizons", between)
report("f3_truncation_to_1400_ms", thicker)
figure, axes = plt.subplots(1, 3, figsize=(13, 5), layout="constrained")
qxr.plot(f3, ax=axes[0])
for horizon in (top, base):
    picked = horizon.dropna("crossline")
    axes[0].plot(picked.crossline, picked, "k", lw=1)
for ax, q, name in (
    (axes[1], between, "Truncation to FS6"),
    (axes[2], thicker, "Truncation to 1.4 s"),
):
    qxr.plot(q, ax=ax)
    ax.set_title(f"{name}\n{ax.get_title()}")
finish(figure, output / "f3_interval_q.png", CREDITS["f3"])

line = qxr.open_dataset(fetch("seismic/penobscot_xl1155.sgy")).compute()
q = line.avf.interval_q([0.8, 2.0], pool={"inline": 21})
report("penobscot_800_to_2000_ms", q)
figure, axes = plt.subplots(1, 3, figsize=(13, 5), layout="constrained")
qxr.plot(line.sel(time=slice(0, 2.6)), ax=axes[0])
qxr.plot(q, ax=axes[1])
qxr.plot(
    line.avf.compensate(q, gain_limit_db=20).sel(time=slice(0, 2.6)),
    ax=axes[2],
)
axes[2].set_title("compensated between 0.8 and 2 s")
finish(figure, output / "penobscot_interval_q.png", CREDITS["penobscot"])

gather = qxr.open_dataset(fetch("seismic/gom_cdp_nmo.su"), length_units="ft")
velocity = xr.DataArray([1500, 1500, 2100], {"time": [0, 1.9, 5]})
fit = gather.avf.interval_q(model=qxr.dix(velocity, [1.9, 2.9, 3.8])).compute().squeeze()
masks = dict(zip(fit.flag.flag_meanings.split(), fit.flag.flag_masks, strict=True))
print(
    f"Gulf of Mexico: LSSI flags {int((fit.flag & masks['bad_interval'] > 0).sum())} of "
    f"{fit.flag.size} layers as bad_interval, and gives no Q.\n"
    "The gather is stored after NMO. The stretch has lowered its spectra with offset, just as\n"
    "loss would, and the velocities that could undo it are not in the file."
)

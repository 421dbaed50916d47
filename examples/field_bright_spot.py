"""Is F3's bright spot lossy? From the SEG-Y file to a conclusion, with its uncertainty.

Usage: python examples/field_bright_spot.py [DATA_FOLDER [OUTPUT_FOLDER]]
With no folder, the data come from qxr.fetch_data.
"""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from folders import CREDITS, finish, folders

import qxr

fetch, output = folders(__doc__)

SPOT = slice(1050, 1122)  # crosslines, east of the fault
WIDTH = SPOT.stop - SPOT.start + 1
BESIDE = slice(1140, 1212)  # as many, at the same level
QUIET = slice(300, 900)  # clear of this spot, and of the others west of the fault
ABOVE, BELOW = 0.35, 0.85  # seconds: each over half a window of q_field from the spot

f3 = qxr.open_dataset(fetch("seismic/f3_inlines_110_111.sgy")).sel(inline=110).compute()


def compare(values):
    """The medians on the spot and beside it."""
    return [float(values.sel(crossline=place).median()) for place in (SPOT, BESIDE)]


# 1. Four rough picks, joined and snapped to the top of the spot and to the trough under it.
rough = xr.DataArray([0.524, 0.520, 0.530, 0.530], {"crossline": [1046, 1075, 1125, 1250]})
top = qxr.snap(f3, rough.interp(crossline=f3.crossline), to="peak", search=0.008)
base = qxr.snap(f3, top + 0.010, to="trough", search=0.008)
brightness = qxr.extract(f3, top, window=(-0.012, 0.024)).amplitude
thickness = compare(base - top)[0]
on, off = compare(brightness)
print(f"The spot is {on / off:.1f} times as bright as the reflector beside it.")
print(f"Its peak and trough are {1000 * thickness:.0f} ms apart: the bed is at or under tuning.")

# 2. Iso-frequency sections, balanced on the rocks above, and the spectrum's shape.
cube = f3.avf.fst([15, 30, 60]).avf.balance(slice(0.25, 0.35))
attributes = f3.avf.attributes(fmin=10, fmax=80)
centroids = {
    name: qxr.extract(attributes, top, window=window, statistic="mean").centroid
    for name, window in (("at", (-0.012, 0.024)), ("beneath", (0.1, 0.3)))
}
for name, centroid in centroids.items():
    on, off = compare(centroid)
    print(f"The centroid {name} the spot is {on:.0f} Hz, against {off:.0f} Hz beside it.")
quiet = qxr.extract(attributes.sel(crossline=QUIET), 0.725, window=0.2, statistic="mean").centroid
low, high = quiet.rolling(crossline=WIDTH).median().quantile([0, 1]).values
print(
    f"In other beds at that depth, with no spot above, it runs from {low:.0f} to {high:.0f} Hz.\n"
    "That hints at loss, but tuning and a change of layering move a centroid as far."
)

# 3. The loss t/Q from above the spot to beneath it, in ms. Tuning colours the spot's own
# reflection, but only loss or scattering can take high frequencies from all that lies under it.
field = f3.avf.q_field(ABOVE, 1.1, resolution=0.25, pool={"crossline": 37}, fmin=10, fmax=80)
beneath = qxr.extract(field, BELOW)
loss, error = 1000 * beneath.loss, 1000 * beneath.loss_std
excess = np.subtract(*compare(loss))
stated = np.hypot(*compare(error))
# Layering changes along the line too. The same comparison where there is no spot measures that.
patches = loss.sel(crossline=QUIET).rolling(crossline=WIDTH).median()
by_chance = patches - patches.shift(crossline=BESIDE.start - SPOT.start)
scatter = float(np.sqrt((by_chance**2).mean()))
uncertainty = max(stated, scatter)
expected = 1000 * thickness / 10
print(
    f"Extra loss beneath the spot: {excess:.1f} ± {uncertainty:.1f} ms of t/Q (the fit's error is "
    f"{stated:.1f} ms, and pairs of places with no spot differ by {scatter:.1f} ms).\n"
    f"A bed this thick with Q = 10 would add {expected:.1f} ms."
)
if excess > 2 * uncertainty:
    print("Conclusion: there is more apparent loss under the spot. Scattering could give it too.")
elif excess + 2 * uncertainty < expected:
    print("Conclusion: the bed is less lossy than Q = 10.")
else:
    print("Conclusion: the spot is bright, but these data cannot tell whether it is lossy.")

near = {"crossline": slice(900, 1250), "time": slice(0.3, 0.9)}
figure, axes = plt.subplots(2, 2, figsize=(13, 8), layout="constrained")
qxr.plot(f3.assign(horizon=top).sel(near), ax=axes[0, 0])
sections = abs(cube.spectrum.sel(near))
for ax, frequency in zip(axes.flat[1:], cube.frequency.values, strict=True):
    sections.sel(frequency=frequency).plot(
        ax=ax,
        y="time",
        yincrease=False,
        vmin=0,
        vmax=float(sections.max()),
        cmap="magma",
        cbar_kwargs={"label": "amplitude over the RMS at 0.25 to 0.35 s"},
    )
    ax.set(title=f"{frequency:g} Hz, balanced", xlabel="crossline", ylabel="two-way time (s)")
finish(figure, output / "f3_bright_spot_sections.png", CREDITS["f3"])

figure, axes = plt.subplots(3, figsize=(11, 9), layout="constrained")
axes[0].plot(brightness.crossline, brightness)
axes[0].set(ylabel="RMS amplitude", title="Along the snapped horizon", ylim=0)
for name, centroid in centroids.items():
    axes[1].plot(centroid.crossline, centroid, label=f"{name} the horizon")
axes[1].set(ylabel="centroid (Hz)")
axes[2].plot(loss.crossline, loss)
axes[2].fill_between(loss.crossline, loss - error, loss + error, alpha=0.3, label="± 1 error")
axes[2].set(ylabel=f"t/Q from {ABOVE} to {BELOW} s (ms)", title="Along the whole line")
for ax in axes:
    ax.axvspan(SPOT.start, SPOT.stop, color="gold", alpha=0.25, label="spot")
    ax.axvspan(BESIDE.start, BESIDE.stop, color="0.5", alpha=0.15, label="beside")
    ax.set_xlabel("crossline")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
finish(figure, output / "f3_bright_spot_profiles.png", CREDITS["f3"])

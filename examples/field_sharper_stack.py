"""Estimate the loss along a real line, and undo it.

Usage: python examples/field_sharper_stack.py [DATA_FOLDER [OUTPUT_FOLDER]]
With no folder, the data come from qxr.fetch_data.
"""

import matplotlib.pyplot as plt
import scipy.signal
from folders import CREDITS, finish, folders

import qxr

fetch, output = folders(__doc__)

line = qxr.open_dataset(fetch("seismic/penobscot_xl1155.sgy")).squeeze(drop=True).compute()
field = line.avf.q_field()
sharper = line.avf.compensate(field, keep_amplitude=True, phase=False)
finish(qxr.plot(field), output / "penobscot_field.png", CREDITS["penobscot"])

close_up = {"inline": slice(1200, 1400), "time": slice(2.0, 2.8)}
clip = 3 * line.amplitude.sel(close_up).std().item()
figure, axes = plt.subplot_mosaic(
    [["before", "after", "spectra"]], figsize=(12, 5), width_ratios=[3, 3, 2], layout="constrained"
)
for name, stack in {"before": line, "after": sharper}.items():
    traces = stack.amplitude.sel(close_up).transpose("inline", "time")
    traces.plot.imshow(
        ax=axes[name],
        y="time",
        yincrease=False,
        cmap="Greys",
        vmin=-clip,
        vmax=clip,
        interpolation="bilinear",
        add_colorbar=False,
    )
    axes[name].set(title=name, xlabel="inline", ylabel="two-way time (s)")

    frequency, power = scipy.signal.welch(traces.values, fs=1 / 0.004, nperseg=64, nfft=256)
    power = power.mean(axis=0)
    axes["spectra"].plot(frequency, (power / power.max()) ** 0.5, label=name)
    print(f"The centroid of the power, {name}: {frequency @ power / power.sum():.1f} Hz")
axes["spectra"].set(xlabel="frequency (Hz)", ylabel="amplitude over its peak", xlim=(0, 80))
axes["spectra"].legend()
finish(figure, output / "penobscot_sharper.png", CREDITS["penobscot"])

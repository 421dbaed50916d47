"""The experiments of Bird, Innanen, Lines and Naghizadeh, "Amplitude calibration of a fast
S-transform with application to anelastic AVF inversion", with the exact method beside theirs.

Usage: python examples/paper_bird.py [OUTPUT_FOLDER]
"""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from folders import finish, output_folder

import qxr

output = output_folder()
time = np.arange(1024) * 0.002

spike = xr.Dataset({"amplitude": ("time", 1.0 * (np.arange(1024) == 437))}, {"time": time})
figure, axes = plt.subplots(1, 4, figsize=(13, 4.5), layout="constrained")
qxr.plot(spike.avf.tiles(), ax=axes[0])
axes[0].set_title("tiles: the answer depends\non where the spike falls")
for ax, window in ((axes[1], "boxcar"), (axes[2], "gaussian")):
    cube = spike.avf.fst(window=window, bands_per_octave=1 if window == "boxcar" else 4)
    qxr.plot(cube, ax=ax)
    ax.set_title(f"fst, {window}")
    axes[3].plot(cube.frequency, abs(cube.spectrum.isel(time=437)), ".-", label=window)
axes[3].set(xlabel="frequency (Hz)", ylabel="modulus at the spike's time", ylim=(0, 1.2))
axes[3].legend()
finish(figure, output / "bird_impulse.png")

true = np.geomspace(1.5, 200, 40)
model = qxr.layers(
    vp=[1500, 1800],
    qp=[np.inf, xr.DataArray(true, dims="case")],
    thickness=[750],
    reference_frequency=100,
)
cube = qxr.synthesize(model, "spike", time=time).avf.fst(window="boxcar", bands_per_octave=1)
figure, axes = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
axes[0].loglog(true, true, "k", lw=0.6)
for method in ("linear", "second_order", "exact"):
    q = cube.avf.invert_q(1.0, method=method).q
    axes[0].loglog(true, q, ".", label=method)
    axes[1].semilogx(true, 100 * (q / true - 1), label=method)
    print(f"{method}: the largest error is {float(abs(q / true - 1).max()):.2%}")
axes[0].set(xlabel="true Q", ylabel="inverted Q")
axes[1].set(xlabel="true Q", ylabel="error (%)")
axes[0].legend()
finish(figure, output / "bird_q.png")

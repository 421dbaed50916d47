"""The sensitivities of Moradi and Innanen, "The signature of attenuation and anisotropy on AVO
and inversion sensitivities", against derivatives of the exact solver.

Usage: python examples/paper_moradi.py [OUTPUT_FOLDER]
"""

import matplotlib.pyplot as plt
import numpy as np
from folders import finish, output_folder

import qxr

rock = {"vp": 3000, "vs": 1600, "rho": 2300, "qp": 50, "qs": 30}
rock |= {"epsilon": 0, "delta": 0, "epsilon_q": 0, "delta_q": 0}
angles, step = np.arange(0, 61, 4), 1e-5

figure, axes = plt.subplots(3, 3, figsize=(13, 10), sharex=True, layout="constrained")
for ax, (name, value) in zip(axes.flat, rock.items(), strict=True):
    model = qxr.layers(**{**rock, name: [value, value + (value or 1) * step]})
    born = model.avo.scattering(angles).sensitivity.sel(parameter=name, interface=0)
    exact = 4 * np.cos(np.radians(angles)) ** 2 * model.avo.reflectivity(angles).rpp[0] / step
    for part, colour in (("real", "C0"), ("imag", "C1")):
        ax.plot(angles, getattr(born, part), colour, label=f"Born, {part}")
        ax.plot(angles, getattr(exact, part), ".", color=colour, label=f"exact, {part}")
    ax.set_title(name)
axes[0, 0].legend()
figure.supxlabel("phase angle (degrees)")
figure.supylabel("sensitivity of the PP scattering potential")
finish(figure, output_folder() / "moradi_sensitivities.png")

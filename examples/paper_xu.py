"""The overburden error of Xu, Sun and Jin, "Logarithmic spectral simultaneous inversion for
interval-attenuation estimation", and its cure.

Usage: python examples/paper_xu.py [OUTPUT_FOLDER]
"""

import matplotlib.pyplot as plt
import numpy as np
from folders import finish, output_folder

import qxr

true = [25, 70, 120]
# Strong contrasts keep the coefficients nearly free of frequency, as the paper takes them.
model = qxr.layers(
    vp=[1800, 2200, 2700, 3300],
    rho=[1.2, 2.6, 1.2, 2.6],
    qp=[*true, 120],
    thickness=[300, 500, 600],
)
gather = qxr.synthesize(model, qxr.ricker(30, 0.002), time=1.6, offset=np.arange(50, 651, 50))
model = model.drop_vars("rho")  # the paper's method knows the velocities alone
lssi = gather.avf.interval_q(model=model)
ratio = gather.avf.interval_q(model=model, method="spectral_ratio").sel(layer=1)

figure, axes = plt.subplots(1, 3, figsize=(13, 5), layout="constrained")
qxr.plot(gather, ax=axes[0])
axes[1].plot(ratio.offset, ratio.q, "o", label="spectral ratio")
axes[1].plot(ratio.offset, true[1] * ratio.error_factor, label="u × true Q")
axes[1].axhline(lssi.q[1], color="C2", label="LSSI")
axes[1].set(xlabel="offset (m)", ylabel="Q of the second layer (true 70)", ylim=(0, None))
axes[1].legend()
qxr.plot(lssi, ax=axes[2])
finish(figure, output_folder() / "xu_overburden.png")
print(f"LSSI: {lssi.q.values.round(1)}, against {true}")
print(f"Spectral ratio at 650 m: {float(ratio.q[-1]):.0f}, against {true[1]}")

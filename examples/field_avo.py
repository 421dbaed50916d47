"""AVO on public field data: the Volve angle gather, and a Gulf of Mexico offset gather.

Usage: python examples/field_avo.py [DATA_FOLDER [OUTPUT_FOLDER]]
With no folder, the data come from qxr.fetch_data.
"""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from folders import CREDITS, finish, folders

import qxr

fetch, output = folders(__doc__)


def draw(gather, fit, name):
    qxr.save(fit, output / f"{name}_avo.nc", overwrite=True)
    figure, axes = plt.subplots(
        1, 5, figsize=(18, 7), width_ratios=[3, 1, 2, 2, 3], layout="constrained"
    )
    qxr.plot(gather, ax=axes[0])
    qxr.plot(fit.fold, ax=axes[1])
    for ax, term in ((axes[2], "intercept"), (axes[3], "gradient")):
        qxr.plot(fit[term], ax=ax)
        error = 2 * fit[f"{term}_std"]
        ax.fill_betweenx(fit.time, -error, error, color="0.8", zorder=0)
        ax.set(xlim=np.array([-4, 4]) * float(abs(fit[term]).quantile(0.9)), title="grey: ±2σ")
    qxr.plot(fit, ax=axes[4])
    finish(figure, output / f"{name}_avo.png", CREDITS[name])


volve = qxr.open_dataset(fetch("seismic/volve_angle_gather.sgy"), headers={"angle": 37}).compute()
draw(volve, volve.avo.shuey(min_angle=4, max_angle=32), "volve")

# This gather is flat already, and its offsets seem to be in feet. It comes with no velocities:
# these are a guess for deep water, so the angles, and with them the gradient, are rough.
gom = qxr.open_dataset(fetch("seismic/gom_cdp_nmo.su"), length_units="ft").isel(cdp=0).compute()
velocity = xr.DataArray([1500, 1500, 1650, 1870, 2100, 2500], {"time": [0, 1.9, 3, 4, 5, 7]})
angles = gom.avo.to_angle(velocity, np.arange(1, 36)).sel(time=slice(1.7, 5.5))
draw(angles, angles.avo.shuey(), "gom")

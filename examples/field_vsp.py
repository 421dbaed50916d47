"""Q from a real, unprocessed VSP: one explosive shot at SAFOD, with mains hum and bad levels.

Usage: python examples/field_vsp.py [DATA_FOLDER [OUTPUT_FOLDER]]
With no folder, the data come from qxr.fetch_data.
"""

import numpy as np
import xarray as xr
from folders import CREDITS, finish, folders

import qxr

fetch, output = folders(__doc__)

# The file is bare samples, with the deepest level first. The table of levels runs the other way.
depth = np.loadtxt(fetch("vsp/safod_levels.txt"), skiprows=1)[:, 2]
traces = np.fromfile(fetch("vsp/safod_shot_2.bin"), "<f4").reshape(depth.size, -1)[::-1]
vsp = xr.Dataset(
    {"amplitude": (("receiver_depth", "time"), traces)},
    {"receiver_depth": depth, "time": 0.00025 * np.arange(traces.shape[1]), "offset": 40.0},
)

q = vsp.avf.vsp_q([46, 770, 1250])
print(f"{int(q.first_break.count())} of {depth.size} levels are picked.")
for layer, rock in enumerate(["sediments", "granite"]):
    one = q.isel(layer=layer)
    print(
        f"In the {rock}, the apparent 1/Q is {float(one.apparent_inverse_q):.3f} ± "
        f"{float(one.apparent_inverse_q_std):.3f}, from {one.fmin:.0f} to {one.fmax:.0f} Hz."
    )
finish(qxr.plot(q, data=vsp), output / "safod_vsp.png", CREDITS["safod"])

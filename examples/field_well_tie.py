"""Tie two public wells, and ask of each how lossy one interval is.

Usage: python examples/field_well_tie.py [DATA_FOLDER [OUTPUT_FOLDER]]
With no folder, the data come from qxr.fetch_data.
"""

from folders import CREDITS, finish, folders

import qxr

fetch, output = folders(__doc__)

SITES = {
    "volve": (
        "volve_5_9_19A_Seismic_0_0.sgy",
        "volve_15_9-19.csv",
        "volve_path_15_9-19_A.txt",
        "volve_checkshot_15_9_19A.txt",
        (3665, 3820),  # the slow shale under the strongest reflection
    ),
    "boreas": (
        "Boreas1_seismic_alongwell_0_0.sgy",
        "Boreas1Decim.las",
        "Boreas1_dev.txt",
        "Boreas1_vel.txt",
        (4594, 4694),  # the slow rock over the strongest reflection
    ),
}

for name, (seismic, logs, deviation, shots, target) in SITES.items():
    folder = f"ties/{name}"
    trace = qxr.open_dataset(fetch(f"{folder}/{seismic}")).squeeze()
    well = qxr.read_well(fetch(f"wells/{logs}"), deviation=fetch(f"{folder}/{deviation}"))
    tie = trace.avf.tie(well, qxr.read_checkshots(fetch(f"{folder}/{shots}")))
    finish(qxr.plot(tie), output / f"{name}_tie.png", CREDITS[name])
    print(f"{name}: correlation {tie.correlation:.2f}, and {tie.held_out_correlation:.2f} held out")

    try:
        fit = trace.avf.invert_q(layering=tie, target=target).compute()
    except qxr.InputError as refusal:  # Volve's logs span under six periods of its wavelet
        print(f"  {target[0]} to {target[1]} m: no Q. {refusal}")
        continue
    finish(qxr.plot(fit, data=trace, layering=tie), output / f"{name}_target.png", CREDITS[name])
    found, error = float(fit.inverse_q), float(fit.inverse_q_std)
    if not fit.usable:
        verdict = "the fit is flagged, so it gives no Q"
    elif fit.trusted:
        verdict = f"Q is from {1 / (found + 2 * error):.0f} to {1 / (found - 2 * error):.0f}"
    else:
        verdict = f"no loss is seen, and Q is above {1 / (max(found, 0) + 2 * error):.0f}"
    print(f"  {target[0]} to {target[1]} m: 1/Q = {found:.3f} ± {error:.3f}; {verdict}")

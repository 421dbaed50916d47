"""A small call of every method, for the tests that all of them must pass."""

from functools import cache

import numpy as np
import pytest

import qxr
from tests.support import elastic

MODEL = qxr.layers(
    vp=[1800, 2200, 2700], vs=[800, 1100, 1400], qp=[40, 60, 100], thickness=[270, 330]
)
RESERVOIR = qxr.layers(vp=[3000, 2550, 3190], thickness=[500, 300])

LOGS = elastic.logs(0, start=0)


@cache
def inputs(kind):
    """A float32 survey of 3 × 4 places, in memory: a stack, gathers, or a model."""
    stack = qxr.example_survey(
        3, 4, 250, dt=0.004, angle=[5, 15, 25, 35] if kind == "angles" else None
    )
    ds = stack.compute()
    if kind == "offsets":
        gather = qxr.synthesize(MODEL, ds.wavelet, time=ds.time, offset=np.arange(0, 401, 50))
        noise = 1e-2 * ds.amplitude.roll(time=100)
        ds = (
            (noise + gather.amplitude)
            .astype("f4")
            .transpose(..., "time")
            .to_dataset(name="amplitude")
        )
    if kind == "model":
        ds = qxr.layers(
            vp=[2500, 2600 + ds.true_q], vs=[1200, 1400], qp=[np.inf, ds.true_q], thickness=[400]
        )
    return ds.assign_coords(cdp_x=25.0 * ds.inline + ds.crossline)


METHODS = {
    "fst": ("stack", lambda ds: ds.avf.fst(fmin=10)),
    "fst boxcar": ("stack", lambda ds: ds.avf.fst(window="boxcar", step=3)),
    "tiles": ("stack", lambda ds: ds.avf.tiles().avf.from_tiles()),
    "stockwell": ("stack", lambda ds: ds.avf.stockwell(fmin=20, fmax=30)),
    "spectra": ("stack", lambda ds: ds.avf.spectra()),
    "snap": ("stack", lambda ds: qxr.extract(ds, qxr.snap(ds, ds.horizon + 0.005, to="envelope"))),
    "extract": ("stack", lambda ds: qxr.extract(ds, ds.horizon, window=0.04)),
    "extract cube": ("stack", lambda ds: qxr.extract(ds.avf.fst([20, 40], step=2), ds.base)),
    "extract avo": ("angles", lambda ds: qxr.extract(ds.avo.shuey(), ds.horizon)),
    "extract field": (
        "stack",
        # Single traces of so few reflections fail the field's check in its default band.
        lambda ds: qxr.extract(
            ds.avf.q_field(pool={"inline": 1}, fmin=12), ds.horizon, window=(0, 0.1)
        ),
    ),
    "balance": ("angles", lambda ds: ds.avf.fst([20, 40]).avf.balance(ds.seabed, pool=None)),
    "balance pool": ("stack", lambda ds: ds.avf.fst([20, 40]).avf.balance(slice(0.1, 0.8))),
    "attributes": ("stack", lambda ds: ds.avf.attributes(fmin=10, fmax=60)),
    "attributes cube": ("angles", lambda ds: ds.avf.fst(fmin=10).avf.attributes(fmax=60, step=2)),
    "invert_q": ("stack", lambda ds: ds.avf.invert_q()),
    "invert_q unpicked": (
        "stack",
        lambda ds: ds.drop_vars("horizon").avf.invert_q(method="linear"),
    ),
    "invert_q cube": ("angles", lambda ds: ds.avf.fst(fmin=10).avf.invert_q()),
    "invert_q spectra": ("stack", lambda ds: ds.avf.spectra().avf.invert_q()),
    "invert_q layer": ("stack", lambda ds: ds.avf.invert_q(base=ds.base)),
    "invert_q layering": (
        "stack",
        lambda ds: ds.avf.invert_q(base=ds.base, layering=RESERVOIR, target=(500, 800)),
    ),
    "wavelet": (
        "stack",
        lambda ds: ds.avf.invert_q(
            wavelet=qxr.attenuate(ds.avf.wavelet(ds.seabed, reflectivity=0.15), 0.3, 900)
        ),
    ),
    "wavelet pool": (
        "stack",
        lambda ds: ds.avf.spectra(
            wavelet=ds.avf.wavelet(slice(0, 1), reflectivity=0.01, pool="all")
        ),
    ),
    "invert_anelastic": (
        "model",
        lambda ds: ds.avo.reflectivity(
            [10, 30], frequency=[10, 50], waves=("rpp", "rps")
        ).avf.invert_anelastic(ds),
    ),
    "interval_q": ("stack", lambda ds: ds.avf.interval_q([ds.seabed, ds.horizon, ds.base])),
    "interval_q pool": (
        "stack",
        lambda ds: ds.avf.interval_q(
            [ds.horizon, 0.7], method="peak", pool={"crossline": 3, "inline": 2}
        ),
    ),
    "lssi": ("offsets", lambda ds: ds.avf.interval_q(model=MODEL)),
    "ratio on gathers": (
        "offsets",
        lambda ds: ds.avf.interval_q(model=MODEL, method="spectral_ratio"),
    ),
    "compensate": ("stack", lambda ds: ds.avf.compensate(ds.avf.interval_q([ds.horizon, ds.base]))),
    "q_field": ("stack", lambda ds: ds.avf.q_field(ds.seabed, pool={"inline": 1})),
    "q_field pool": ("stack", lambda ds: ds.avf.compensate(ds.avf.q_field(), keep_amplitude=True)),
    "moveout": ("offsets", lambda ds: ds.avo.nmo(MODEL).avo.to_angle(2000, [5, 15])),
    "compensate rays": ("offsets", lambda ds: ds.avf.compensate(MODEL)),
    "flat gathers": (
        "offsets",
        lambda ds: (
            ds.avo.nmo(MODEL)
            .avf.compensate(60, velocity=2000 + ds.cdp_x)
            .avo.correct_spreading(MODEL)
            .avo.to_angle(MODEL, [5, 15], width=10)
        ),
    ),
    "match_wavelet": ("angles", lambda ds: ds.avo.match_wavelet(ds.wavelet)),
    "match_wavelet pool": ("angles", lambda ds: ds.avo.match_wavelet()),
    "trim, pooled": ("angles", lambda ds: ds.avo.trim()),
    "classify pool": ("angles", lambda ds: ds.avo.fatti().avo.classify()),
    "invert": ("angles", lambda ds: ds.avo.invert(LOGS)),
    "invert horizon": (
        "angles",
        lambda ds: ds.avo.invert(LOGS.assign_coords(inline=2, crossline=2), horizon=ds.horizon),
    ),
    "invert background": (
        "angles",
        lambda ds: ds.avo.invert(
            LOGS, background=elastic.smoothed(LOGS).assign(qp=ds.true_q + 500), noise=0.2
        ),
    ),
    "fatti": ("angles", lambda ds: ds.avo.fatti(2 + ds.time).avo.convert("smith_gidlow", vp_vs=2)),
    "ursenbach": ("angles", lambda ds: ds.avo.ursenbach(background_r_vp=ds.seabed / 10)),
    "shuey by frequency": ("angles", lambda ds: ds.avf.fst([20, 40]).avo.shuey(terms=3)),
    "reflectivity": ("model", lambda ds: ds.avo.reflectivity([0, 20], frequency=[10, 50])),
    "scattering": ("model", lambda ds: ds.avo.scattering([0, 20])),
    "substitute": (
        "model",
        lambda ds: qxr.substitute(
            ds.assign(rho=ds.rho + 1200),
            porosity=0.3,
            saturation=[0, 0.1],
            permeability=5e-13,
            patch_radius=0.1,
            frequency=[10, 50],
        ),
    ),
    "synthesize": (
        "model",
        lambda ds: qxr.synthesize(ds, qxr.ricker(30, 0.004), time=0.5, offset=[0, 200]),
    ),
}

VARIANTS_SLOW = [
    pytest.param(name, marks=pytest.mark.slow if " " in name else ()) for name in METHODS
]
"""The names, for a costly test. Its quick run takes each method's plain call alone."""

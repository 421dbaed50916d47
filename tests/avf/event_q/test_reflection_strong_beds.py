"""Without the layering, thin beds are not taken for an extreme loss; and a gate's polarity."""

import numpy as np
import pytest
import xarray as xr

from tests.support import forward, rocks
from tests.support.checks import flagged
from tests.support.scenes import DT, RICKER, event, noisy


@pytest.mark.parametrize("with_base", [False, True])
def test_a_strong_lossless_bed_gives_no_usable_extreme_loss(with_base):
    rng, count, index = np.random.default_rng(0), 300, np.arange(800)
    factor = rng.choice([0.4, 0.5, 0.7, 1.5, 2, 2.5], (count, 1))
    thickness = rng.integers(6, 60, (count, 1))
    log_z = 2 * np.arctanh(rocks.reflectivity(count, 0.8)).cumsum(axis=1)
    log_z += np.log(factor) * ((index >= 400) & (index < 400 + thickness))
    pulses = forward.traces(RICKER, [(index / 1000, 1.0)], DT, 400)
    ds = forward.dataset(np.tanh(np.diff(log_z, prepend=0) / 2) @ pulses, DT)
    base = xr.DataArray(0.4 + thickness[:, 0] / 1000, dims="trace") if with_base else None
    fit = ds.avf.invert_q(0.4, base=base, wavelet=RICKER, fit_phase=False)
    assert (fit.inverse_q > 0.2).any()
    assert not (fit.usable & (abs(fit.inverse_q) > 0.2)).any()


def test_an_isolated_extreme_loss_is_trusted_while_it_is_clean():
    clean, rough = (
        noisy(event(q=3), level, 40).avf.invert_q(0.8, wavelet=RICKER, fit_phase=False)
        for level in (0.02, 0.2)
    )
    assert clean.trusted.all()
    significant = rough.inverse_q > 4 * rough.inverse_q_std
    assert flagged(rough, "unresolved")[significant].mean() > 0.8


@pytest.mark.parametrize("pool", [None, "all", {"trace": 3}])
def test_a_negative_reflectivity_reverses_a_gates_wavelet(pool):
    values = np.random.default_rng(0).normal(size=(4, 300))
    values[0] = np.nan
    ds = forward.dataset(values, DT)
    normal = ds.avf.wavelet(slice(0, 0.6), reflectivity=0.02, pool=pool)
    for negative in (-0.02, xr.DataArray([0.02, -0.02, -0.02, -0.02], dims="trace")):
        found = ds.chunk(trace=2).avf.wavelet(slice(0, 0.6), reflectivity=negative, pool=pool)
        xr.testing.assert_allclose(found, -normal)

"""Q from one reflection: hopeless fits end early, and no estimate of any use is changed by that."""

import numpy as np
import pytest
import xarray as xr

from qxr.kernels.event_q.reflection import descent_loops
from tests.support import forward
from tests.support.scenes import DT, RICKER, event


def among_reflections(levels):
    """The default event in dense reflections, whose RMS is ``levels`` times its peak."""
    clean = np.ravel(event())
    series = np.random.default_rng(0).laplace(size=(len(levels), clean.size))
    around = np.array([np.convolve(row, RICKER.values, "same") for row in series])
    return forward.dataset(clean + around * (levels[:, None] * clean.max() / around.std()), DT)


def invert(ds, **options):
    return ds.avf.invert_q(0.8, wavelet=RICKER, **options).compute()


def counted(ds, *, loose, bounded, **options):
    """The fit, with each way of giving up allowed or not, and the steps that it took in all."""
    descend = descent_loops.descend
    steps = []

    def spy(data, x, free, iterations, reach=np.inf, stop_early=False):
        reach = reach if bounded else np.inf
        end = descend(data, x, free, iterations, reach, stop_early and loose)
        steps.append(end.steps.sum())
        return end

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(descent_loops, "descend", spy)
        return invert(ds, **options), sum(steps)


@pytest.mark.parametrize(
    ("loose", "bounded", "share"), [(True, True, 0.5), (True, False, 0.7), (False, True, 0.9)]
)
def test_hopeless_fits_end_early_and_stay_flagged(loose, bounded, share):
    ds = among_reflections(np.full(200, 3.0))
    patient, all_steps = counted(ds, loose=False, bounded=False)
    fit, steps = counted(ds, loose=loose, bounded=bounded)
    assert patient.usable.mean() < 0.1
    assert steps < share * all_steps
    xr.testing.assert_equal(fit.usable, patient.usable)


@pytest.mark.parametrize("options", [{}, {"fit_phase": False}, {"base": 0.83}])
def test_giving_up_changes_no_usable_estimate(options):
    ds = among_reflections(np.geomspace(0.02, 1, 300))
    patient, _ = counted(ds, loose=False, bounded=False, **options)
    fit = invert(ds, **options)
    assert 0.1 < patient.usable.mean() < 0.9
    xr.testing.assert_equal(fit.usable, patient.usable)
    xr.testing.assert_equal(fit.trusted, patient.trusted)
    moved = abs(fit.inverse_q - patient.inverse_q) / patient.inverse_q_std
    assert moved.where(fit.usable).max() < 1e-3


def test_giving_up_does_not_depend_on_chunks():
    ds = among_reflections(np.geomspace(0.05, 3, 60))
    xr.testing.assert_equal(invert(ds.chunk(trace=7)), invert(ds))

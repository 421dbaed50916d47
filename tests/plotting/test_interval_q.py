"""The picture of an interval's spectra shows what was fitted."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import qxr
from qxr.plotting import interval_q
from tests.support import forward, scenes


@pytest.fixture(scope="module")
def survey():
    yield qxr.example_survey(3, 7, noise=0.01).compute()
    plt.close("all")


@pytest.mark.parametrize("where", [{}, {"inline": 0, "crossline": 5, "layer": 0}])
@pytest.mark.parametrize("pool", [None, {"crossline": 4}, "all"])
def test_the_line_and_the_band_are_the_estimates(survey, pool, where):
    fit = survey.avf.interval_q([survey.seabed, survey.horizon, survey.base], pool=pool)
    fit = fit.isel(where, missing_dims="ignore")
    one = fit.isel({dim: size // 2 for dim, size in fit.sizes.items()})
    line = interval_q.spectra(fit, survey, None).figure.axes[1].lines[-1]
    assert f"{one.inverse_q.item():.4f}" in line.get_label()
    np.testing.assert_allclose(line.get_xdata()[[0, -1]], [one.fmin, one.fmax], rtol=1e-5)


def test_a_corrected_estimate_is_drawn_and_says_so():
    trace, known = scenes.contrasting([2000, 2400, 3000], [np.inf, 25, np.inf])
    ds = scenes.noisy(trace, 0.003, 3).chunk()
    ax = interval_q.spectra(ds.avf.interval_q([0.5, 0.9], reflectivity=known), ds, None)
    assert "before reflectivity" in ax.figure.axes[1].lines[-1].get_label()


def test_other_data_and_gathers_are_refused():
    with pytest.raises(qxr.InputError, match="made from"):
        interval_q.spectra(scenes.pair(40).avf.interval_q([0.5, 0.9]), scenes.pair(60), None)
    gather = forward.offset_gather(*scenes.FOUR_LAYERS, scenes.OFFSETS[:6])
    with pytest.raises(qxr.InputError, match="nearest offset"):
        interval_q.spectra(gather.avf.interval_q(model=scenes.FOUR_LAYER_MODEL), gather, None)

"""Q from one reflection: error bars and flags that hold in noise and in real geology."""

import numpy as np
import pytest

import qxr
from tests.support import forward, scenes
from tests.support.checks import coverage, flagged
from tests.support.scenes import DT, RICKER, event, noisy


@pytest.mark.parametrize("form", ["traces", "cube", "spectra"])
def test_white_noise_reaches_the_cramer_rao_bound(form):
    ds = noisy(event(), 0.02, 1000)
    data = {"traces": lambda: ds, "cube": ds.avf.fst, "spectra": lambda: ds.avf.spectra(0.8)}[
        form
    ]()
    fit = data.avf.invert_q(0.8, wavelet=RICKER, fit_phase=False)
    assert np.sqrt(((fit.inverse_q - 0.05) ** 2).mean()) < 1.15 * scenes.bound(0.02)
    assert 0.92 <= coverage(fit, 0.05) <= 0.98


def test_every_error_bar_predicts_its_scatter():
    fit = noisy(event(), 0.01, 1000).avf.invert_q(0.8, wavelet=RICKER)
    for name in ("inverse_q", "impedance_ratio", "time_shift", "phase"):
        assert fit[f"{name}_std"].median() == pytest.approx(fit[name].std().item(), rel=0.15)


@pytest.mark.parametrize("name", scenes.SECTIONS)
def test_error_bars_hold_inside_a_real_section(data, name):
    assert_error_bars_hold_inside(scenes.section(data, scenes.SECTIONS[name][0]))


def test_error_bars_hold_inside_a_generated_section():
    assert_error_bars_hold_inside(scenes.generated_line().data)


def assert_error_bars_hold_inside(ds):
    lossy, elastic = scenes.fit_inside(ds, 10), scenes.fit_inside(ds, np.inf)
    assert 0.88 <= coverage(lossy, 0.1) <= 0.995
    assert 0.88 <= coverage(elastic, 0) <= 0.995
    assert lossy.trusted.mean() >= 0.5
    assert elastic.trusted.mean() <= 0.06


@pytest.mark.parametrize("phase", [15, 45, 70])
@pytest.mark.parametrize("level", [0, 0.005, 0.05])
def test_an_elastic_event_under_a_turned_wavelet_is_not_trusted(phase, level):
    ds = noisy(event(q=np.inf, source=forward.wavelet(DT, phase=phase)), level, 400)
    assert ds.avf.invert_q(0.8, wavelet=RICKER).trusted.mean() <= 0.06


@pytest.mark.parametrize("strength", [1, 0.3, 0.05])
@pytest.mark.parametrize("level", [0, 0.01])
def test_an_unmodelled_neighbour_gives_no_confident_wrong_answer(strength, level):
    ds, gaps = scenes.beside_neighbours(strength, level, 400)
    fit = ds.avf.invert_q(0.8, wavelet=RICKER)
    assert (fit.trusted & (abs(fit.inverse_q - 0.05) > 3 * fit.inverse_q_std)).mean() <= 0.05
    if strength == 1:
        assert flagged(fit, "interference")[np.abs(gaps) < 0.05].all()


def test_a_distant_reflection_does_not_spoil_a_clean_one():
    ds = forward.dataset(event() + forward.traces(RICKER, [(0.62, 0.3)], DT), DT)
    fit = ds.avf.invert_q(0.8, wavelet=RICKER)
    assert fit.trusted
    assert fit.q == pytest.approx(20, rel=0.01)


def test_a_wavelet_of_the_wrong_shape_is_a_poor_fit():
    ds = forward.dataset(event(q=np.inf, source=qxr.ormsby([5, 10, 60, 80], DT)), DT)
    assert flagged(ds.avf.invert_q(0.8, wavelet=RICKER), "poor_fit")


def test_pure_noise_is_never_trusted():
    noise = 0.02 * np.random.default_rng(2).normal(size=(500, 800))
    assert forward.dataset(noise, DT).avf.invert_q(0.8, wavelet=RICKER).trusted.mean() <= 0.01

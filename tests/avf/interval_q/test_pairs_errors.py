"""Each flag of interval Q, and each term of its error, on a scene that needs that one."""

import numpy as np
import pytest
import xarray as xr

import qxr
from tests.support import forward, scenes
from tests.support.checks import coverage, flagged, flags_of
from tests.support.scenes import DT, pair

H, V, Q = scenes.FOUR_LAYERS
OFFSETS, MODEL = scenes.OFFSETS, scenes.FOUR_LAYER_MODEL


def hum(frequency, centre, time):
    """A burst of one frequency, which no loss makes from a wavelet."""
    return np.cos(2 * np.pi * frequency * time) * np.exp(-(((time - centre) / 0.15) ** 2))


def test_a_base_whose_spectrum_is_not_the_tops_is_a_poor_fit():
    ds = pair(60, noise=0.002)
    fit = (ds + 0.2 * hum(60, 0.9, ds.time)).avf.interval_q([0.5, 0.9])
    assert flagged(fit, "poor_fit")


def test_a_window_that_reaches_the_other_event_is_interference():
    close, apart = (pair(40).avf.interval_q([0.5, 0.9], window_length=w) for w in (0.9, 0.7))
    assert flagged(close, "interference")
    assert apart.trusted


def test_a_peak_outside_the_band_has_not_converged():
    fit = pair(60).avf.interval_q([0.5, 0.9], method="peak", fmin=40, fmax=70)
    assert flags_of(fit) == {"not_converged"}


def test_a_band_with_too_few_independent_frequencies_gives_no_q():
    fit = pair(60).avf.interval_q([0.5, 0.9], fmin=25, fmax=35)
    assert flagged(fit, "unresolved")
    assert fit.inverse_q.isnull()


def test_a_window_of_under_two_and_a_half_periods_gives_no_q():
    fit = pair(60).avf.interval_q([0.5, 0.9], window_length=0.07, fmin=5, fmax=110)
    assert flagged(fit, "unresolved")
    assert fit.inverse_q.isnull()


def test_a_fixed_band_that_lies_in_the_noise_is_unresolved():
    fit = pair(60, noise=0.02, count=50).avf.interval_q([0.5, 0.9], fmin=90, fmax=150)
    assert fit.inverse_q.notnull().all()
    assert flagged(fit, "unresolved").mean() > 0.9


def test_the_error_holds_when_few_frequencies_measure_it():
    fit = pair(40, noise=0.01, count=2000).avf.interval_q([0.5, 0.9], fmin=20, fmax=40)
    assert coverage(fit, 1 / 40) > 0.92


def test_rounding_alone_is_never_significant():
    times = 0.9 + np.linspace(0, DT, 20)
    values = forward.traces(scenes.RICKER, [(0.5, 0.1), (times, -0.07)], DT)
    fit = forward.dataset(values, DT).avf.interval_q([0.5, 0.9])
    assert (fit.inverse_q_std > 10 * abs(fit.inverse_q)).all()
    gather = forward.offset_gather(H, V, np.full(4, np.inf), OFFSETS)
    fit = gather.avf.interval_q(model=MODEL)
    assert (fit.inverse_q_std * (fit.base - fit.top) > 1e-6).all()
    assert not fit.trusted.any()


def tuned_gathers(count, layers, offsets, samples):
    """Gathers in which six random thin beds lie about each reflection, at every offset alike."""
    shares, delays = np.moveaxis(
        np.random.default_rng(0).uniform(-1, 1, (count, layers, 2, 6, 1)), 2, 0
    )
    f, total = np.fft.rfftfreq(2 * samples, DT), 0
    tuning = 1 + (0.15 * shares * np.exp(-2j * np.pi * f * 0.05 * delays)).sum(axis=2)
    for k in range(layers):
        alone = forward.offset_gather(
            H[: k + 1],
            V,
            Q,
            offsets,
            samples=2 * samples,
            strength=lambda j, p, k=k: 0.1 * (j == k),
        )
        total = total + (-1) ** k * tuning[:, k, None] * np.fft.rfft(alone.amplitude.values)
    values = np.fft.irfft(total)[..., :samples]
    return forward.dataset(values, DT, ("cdp", "offset", "time"), offset=offsets)


def test_tuning_that_every_offset_shares_is_not_averaged_away():
    fit = tuned_gathers(12, 4, OFFSETS[:24], 1000).avf.interval_q(model=MODEL)
    assert coverage(fit.isel(layer=slice(1, None)), 1 / Q[1:]) > 0.8


def test_a_mute_inside_a_fixed_window_leaves_no_data():
    ds = pair(60, noise=0.002)
    near, far = (
        ds.where(ds.time > mute).avf.interval_q([0.5, 0.9], window_length=0.3)
        for mute in (0.45, 0.38)
    )
    assert flagged(near, "no_data")
    assert far.trusted


def test_the_error_of_shared_tuning_holds_in_a_narrow_band():
    gathers = tuned_gathers(60, 2, OFFSETS[:8], 500)
    fit = gathers.avf.interval_q(model=MODEL.isel(layer=slice(3)), fmin=15, fmax=45)
    assert coverage(fit.isel(layer=1), 1 / Q[1]) > 0.85


def test_a_layer_found_without_its_crossed_top_keeps_that_flag():
    h, v, q = [300, 500, 40, 600], [1800, 2200, 2700, 3100], [30, 60, 90, 120]
    gather = forward.offset_gather(h, v, q, OFFSETS)
    fit = gather.avf.interval_q(model=qxr.layers(vp=[*v, 3600], thickness=h)).isel(layer=3)
    assert fit.inverse_q.notnull()
    assert flagged(fit, "interference")


def test_a_reflection_whose_spectrum_is_not_the_sources_is_a_poor_fit():
    gather = forward.offset_gather(H, V, Q, OFFSETS[:12])
    frequency = xr.DataArray([12, 30] * 6, dims="offset")
    spoiled = gather + 0.2 * hum(frequency, 1.37, gather.time)
    assert flagged(spoiled.avf.interval_q(model=MODEL), "poor_fit").values.tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize("method", ["lssi", "spectral_ratio"])
def test_reflections_too_close_to_part_are_interference(method):
    h, v, q = [400, 60, 600], [1800, 2200, 2700], [30, 60, 90]
    gather = forward.offset_gather(h, v, q, OFFSETS[:12])
    fit = gather.avf.interval_q(model=qxr.layers(vp=[*v, 3000], thickness=h), method=method)
    assert flagged(fit, "interference").sel(layer=[1, 2]).all()


def test_gates_of_under_two_and_a_half_periods_give_no_q_on_a_gather():
    gather = forward.offset_gather(H, V, Q, OFFSETS)
    fit = gather.avf.interval_q(model=MODEL, window_length=0.08, fmin=5, fmax=90)
    assert flagged(fit, "unresolved").all()


def test_a_layer_whose_reflection_is_muted_has_no_data():
    gather = forward.offset_gather(H, V, Q, OFFSETS[:12])
    fit = gather.where(gather.time < 1.2).avf.interval_q(model=MODEL)
    assert flagged(fit, "no_data").values.tolist() == [0, 0, 0, 1]

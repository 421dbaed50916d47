"""Interval Q on stacks, and compensation."""

import numpy as np
import pytest
import xarray as xr

import qxr
from tests.support import forward, scenes
from tests.support.checks import coverage, flagged
from tests.support.scenes import DT, pair

METHODS = ["lssi", "spectral_ratio", "centroid", "peak"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("above", [0, 0.012])
@pytest.mark.parametrize(
    ("q", "kind", "dt"), [(20, "zero", 0.002), (55, "mixed", 0.004), (250, "zero", 0.004)]
)
def test_a_clean_pair_gives_q_whatever_the_reference_has_lost(method, above, q, kind, dt):
    fit = pair(q, above, kind=kind, dt=dt).avf.interval_q([0.503, 0.898], method=method).squeeze()
    assert fit.q == pytest.approx(q, rel=0.03)
    assert fit.trusted
    assert (fit.top, fit.base) == (0.503, 0.898)


@pytest.mark.parametrize("method", ["lssi", "centroid"])
@pytest.mark.parametrize("pool", [None, {"trace": 9}])
def test_noise_gives_no_bias_and_a_true_error(method, pool):
    fit = pair(40, noise=0.015, count=900).avf.interval_q([0.5, 0.9], method=method, pool=pool)
    assert fit.inverse_q.median() == pytest.approx(1 / 40, rel=0.03)
    assert coverage(fit, 1 / 40) >= 0.9
    assert fit.inverse_q.std() * 40 < (0.06 if pool else 0.15)


def test_a_wavelet_that_reaches_nyquist_is_not_taken_for_noise():
    events = [(0.5, forward.lossy(0.1, 0)), (0.9, forward.lossy(-0.07, 0.004))]
    trace = forward.traces(qxr.ricker(70, 0.004), events, 0.004)
    noise = 3e-4 * np.random.default_rng(0).normal(size=(20, trace.shape[-1]))
    fit = forward.dataset(trace + noise, 0.004).avf.interval_q([0.5, 0.9])
    assert fit.trusted.all()
    assert fit.q.median() == pytest.approx(100, rel=0.05)


def test_pooling_along_one_trace_warns():
    with pytest.warns(UserWarning, match="nothing is pooled"):
        pair(40).avf.interval_q([0.5, 0.9], pool={"trace": 5})


def test_pooling_everything_gives_one_estimate():
    fit = pair(40, noise=0.03, count=200).avf.interval_q([0.5, 0.9], pool="all")
    assert fit.q.dims == ("layer",)
    assert fit.q.item() == pytest.approx(40, rel=0.05)


def test_a_coefficient_that_changes_with_frequency_is_not_read_as_loss():
    model = qxr.layers(vp=[2000, 2400, 3000], qp=[np.inf, 25, np.inf], thickness=[500, 480])
    trace = qxr.synthesize(model, qxr.ricker(30, DT), time=1.5)
    assert trace.avf.interval_q([0.5, 0.9]).q.item() == pytest.approx(25, rel=0.02)
    assert coverage(trace.avf.interval_q([0.5, 0.9], method="centroid"), 1 / 25) == 1
    xr.testing.assert_equal(
        trace.avf.interval_q([0.5, 0.9], method="spectral_ratio"), trace.avf.interval_q([0.5, 0.9])
    )


@pytest.mark.parametrize("options", [{}, {"fmax": 60}, {"pool": "all"}, {"method": "peak"}])
def test_a_band_may_start_at_zero(options):
    fit = pair(40, noise=0.002, count=3).avf.interval_q([0.5, 0.9], fmin=0, **options)
    np.testing.assert_allclose(fit.q, 40, rtol=0.05)


@pytest.mark.parametrize("pool", [None, "all"])
def test_the_band_does_not_move_with_the_loss_deep_in_a_real_line(data, pool):
    line = qxr.open_dataset(data / "seismic" / "penobscot_xl1155.sgy")
    ds = line.isel(inline=slice(150, 450, 3)).sel(time=slice(1.5, 3.5)).compute()
    before, after = (d.avf.interval_q([2, 3], pool=pool) for d in (ds, scenes.with_loss(ds, 100)))
    assert 1 / (after.inverse_q - before.inverse_q).median() == pytest.approx(100, rel=0.15)


def test_a_curve_that_no_contrast_could_make_is_not_fitted_as_one():
    curved = [(0.5, 0.1), (0.9, lambda f: forward.lossy(0.1, 0.01)(f) * 30 / np.maximum(f, 3))]
    ds = forward.dataset(forward.traces(scenes.RICKER, curved, DT), DT)
    straight = ds.avf.interval_q([0.5, 0.9], method="centroid").inverse_q.item()
    assert ds.avf.interval_q([0.5, 0.9]).inverse_q.item() == pytest.approx(straight, rel=0.2)


@pytest.mark.parametrize(("name", "horizons"), scenes.SECTIONS.values())
def test_loss_added_to_real_traces_is_recovered_and_undone(data, name, horizons):
    assert_added_loss_is_recovered_and_undone(scenes.section(data, name), horizons)


def test_loss_added_to_generated_traces_is_recovered_and_undone():
    assert_added_loss_is_recovered_and_undone(scenes.generated_line().data, [0.5, 1.3])


def assert_added_loss_is_recovered_and_undone(ds, horizons):
    before = ds.avf.interval_q(horizons).inverse_q
    for q in (50, 100, 200):
        assert (
            scenes.with_loss(ds, q).avf.interval_q(horizons).inverse_q - before
        ).median() == pytest.approx(1 / q, rel=0.1)
    assert xr.corr(scenes.with_loss(ds, 150).avf.compensate(150).amplitude, ds.amplitude) > 0.99


def test_what_the_data_cannot_resolve_is_flagged():
    assert not pair(np.inf).avf.interval_q([0.5, 0.9]).trusted
    thin = pair(40).avf.interval_q([0.5, 0.53])
    assert flagged(thin, "unresolved")
    assert thin.inverse_q.isnull()
    buried = pair(5, noise=0.05, count=100).avf.interval_q([0.5, 0.9])
    assert not buried.trusted.any()


def test_a_mute_of_zeros_through_an_event_is_not_read_as_loss():
    ds = pair(60)
    assert not ds.where(ds.time > 0.485, 0).avf.interval_q([0.5, 0.9]).trusted.any()


@pytest.mark.parametrize("base", [0.94, 0.97, 1.0])
def test_a_lone_event_is_found_when_its_pick_misses(base):
    assert pair(60).avf.interval_q([0.5, base]).q.item() == pytest.approx(60, rel=0.01)


def test_faulty_picks_are_flagged_trace_by_trace():
    ds = pair(40, count=5)
    ds.amplitude[4] = np.nan
    fit = ds.avf.interval_q([0.5, xr.DataArray([0.9, 0.4, 7.0, np.nan, 0.9], dims="trace")]).isel(
        layer=0
    )
    assert flagged(fit, "bad_interval").values.tolist() == [False, True, True, False, False]
    assert flagged(fit, "no_data").values.tolist() == [False, False, False, True, True]
    assert fit.inverse_q[1:].isnull().all()


@pytest.mark.parametrize(
    ("horizons", "options", "cure"),
    [
        ([0.9, 0.5], {}, "top first"),
        ([500, 900], {}, "seconds"),
        ([0.5], {}, "two horizons"),
        (None, {}, "either"),
        ([0.5, 0.9], {"window_length": 200}, "seconds"),
        ([0.5, 0.9], {"pool": {"inline": 3}}, "lie along"),
    ],
)
def test_bad_input_names_its_cure(horizons, options, cure):
    with pytest.raises(qxr.InputError, match=cure):
        pair(40).avf.interval_q(horizons, **options)

"""Undoing loss."""

import numpy as np
import pytest
import xarray as xr

import qxr
from tests.support import forward, scenes
from tests.support.scenes import DT, pair


def test_compensation_takes_a_number_a_profile_or_an_estimate():
    lossy, elastic = pair(60), pair(np.inf)
    profile = xr.DataArray([np.inf, 60, np.inf], {"time": [0, 0.5, 0.9]})
    for q in (
        profile,
        profile.reindex(time=lossy.time, method="ffill"),
        lossy.avf.interval_q([0.5, 0.9]),
    ):
        restored = lossy.avf.compensate(q).amplitude
        assert abs(restored - elastic.amplitude).max() < 0.05 * 0.07
    assert (
        abs(
            pair(60, 0.5 / 60).avf.compensate(60, gain_limit_db=80).amplitude - elastic.amplitude
        ).max()
        < 0.05 * 0.1
    )


@pytest.mark.parametrize("limit", [0, 12, 40])
def test_the_gain_reaches_its_limit_and_no_more(limit):
    time = np.arange(2000) * DT
    restored = forward.dataset(np.cos(2 * np.pi * 40 * time), DT).avf.compensate(
        50, gain_limit_db=limit
    )
    assert abs(restored.amplitude[200:-200]).max() == pytest.approx(10 ** (limit / 20), rel=0.01)


def test_inverse_q_given_for_q_is_refused():
    with pytest.raises(qxr.InputError, match="not 1/Q"):
        pair(40).avf.compensate(0.02)


@pytest.mark.parametrize("dt", [0.002, 0.004])
@pytest.mark.parametrize("q", [25, 300])
def test_each_sample_is_the_trace_under_wangs_filter_for_its_own_loss(dt, q):
    rng = np.random.default_rng(0)
    events = [(t, rng.normal()) for t in rng.uniform(0, 1.5, 60)]
    trace = forward.traces(
        forward.wavelet(dt), [(t, forward.lossy(r, t / q)) for t, r in events], dt
    )
    time, f = np.arange(trace.size)[:, None] * dt, np.fft.rfftfreq(8192, dt)
    beta, damping = np.exp(-np.pi * f * time / q), 1 / (4 * 100 * 99)
    turn = np.exp(2j * np.pi * f * time * (1 + forward.loss_law(f).real / q))
    terms = np.fft.rfft(trace, 8192) * (beta + damping) / (beta**2 + damping) * turn
    expected = 2 * terms.real.sum(axis=1) / 8192
    restored = forward.dataset(trace, dt).avf.compensate(q).amplitude
    assert abs(restored - expected)[:-20].max() < 0.005 * abs(expected).max()


def test_milliseconds_taken_for_seconds_warn_and_the_advice_works():
    ds = pair(40)
    mislabelled = ds.assign_coords(time=("time", 1000 * ds.time.values, {"units": "s"}))
    with pytest.warns(UserWarning, match="every 2 s. If time is in milliseconds"):
        mislabelled.avf.compensate(400)
    mislabelled.time.attrs["units"] = "ms"
    expected = ds.avf.compensate(400).amplitude.values
    np.testing.assert_allclose(mislabelled.avf.compensate(400).amplitude, expected, atol=1e-9)


def test_mutes_stay_as_they_were():
    ds = pair(40, noise=0.01, count=2)
    ds.amplitude[0, :200], ds.amplitude[1, :200] = 0, np.nan
    restored = ds.avf.compensate(40).amplitude
    np.testing.assert_array_equal(restored[:, :200], ds.amplitude[:, :200])


def intervals(inverse_q, std, flag=0):
    """An estimate on (trace, layer) as format 1 stored it, with no ``usable``."""
    inverse_q = xr.DataArray(inverse_q, dims=("trace", "layer"))
    edges = xr.DataArray(np.linspace(0.5, 0.9, inverse_q.sizes["layer"] + 1), dims="layer")
    flag = xr.zeros_like(inverse_q, "u2") + np.uint16(flag)
    fields = {"inverse_q": inverse_q, "inverse_q_std": std + 0 * inverse_q, "flag": flag}
    return xr.Dataset({**fields, "trusted": flag == 0, "top": edges[:-1], "base": edges[1:]})


def test_values_that_are_merely_not_significant_are_used_and_flagged_ones_bridged():
    ds, q = pair(60, count=5), np.full((5, 3), 1 / 60)
    flag = np.full((5, 3), 32)
    q[2], flag[2] = 0.5, 4
    q[:, 1], flag[:, 1] = np.nan, 64
    restored = ds.avf.compensate(intervals(q, 0.02, flag)).amplitude
    assert abs(restored - pair(np.inf, count=5).amplitude).max() < 0.05 * 0.07


def test_a_noisy_estimate_is_smoothed_and_a_real_step_is_kept():
    ds = pair(60, count=200)
    noisy = 1 / 60 + 0.008 * np.random.default_rng(0).normal(size=(200, 1))
    assert scenes.gain_jump(ds, "trace", intervals(noisy, 0.008), slice(0.8, 1)) < 1.05
    step = np.where(np.arange(200) < 100, 0.0, 1 / 15)[:, None]
    level = ds.avf.compensate(intervals(step, 0.003)).amplitude.sel(time=slice(0.8, 1)).std("time")
    np.testing.assert_allclose(level[[99, 100]], level[[0, -1]], rtol=0.05)


@pytest.mark.parametrize(("name", "base"), [("generated", 2), ("penobscot", 3)])
def test_pooled_intervals_do_not_stripe_a_line(request, name, base):
    line = scenes.line(request, name)
    q = line.data.avf.interval_q(np.linspace(0.5, base, 2 * base), pool={line.dim: 21})
    assert scenes.gain_jump(line.data, line.dim, q, line.deep) < 1.25


def test_a_field_changes_nothing_above_its_start():
    ds = qxr.example_survey(3, 4, dense=True, seed=2).compute()
    restored = ds.avf.compensate(ds.avf.q_field(ds.horizon)).amplitude
    change = abs(restored - ds.amplitude) / ds.amplitude.std()
    assert change.where(ds.time < ds.horizon).max() < 0.01
    assert change.where(ds.time > ds.base).max() > 0.1


def test_an_estimate_with_nothing_usable_warns():
    with pytest.warns(UserWarning, match="nothing is compensated"):
        pair(40).avf.compensate(intervals([[0.02]], 0.01, 4))


@pytest.mark.parametrize(
    ("samples", "dt", "q", "limit", "reference"),
    [
        (1500, 0.004, 60, 40, 30),
        (1500, 0.004, 300, 60, 30),
        (1500, 0.004, 2000, 40, 125),
        (600, 0.004, 25, 60, 10),
        (600, 0.004, 4, 20, 30),
        (1000, 0.00001, 80, 40, 30),
        (40, 0.004, 9, 6, 30),
        (8, 0.004, 2, 40, 30),
    ],
)
def test_white_noise_gets_the_exact_filter_up_to_nyquist(samples, dt, q, limit, reference):
    size, gain = 2**15, 10 ** (limit / 20)
    trace = np.random.default_rng(samples).normal(size=samples)
    # A strong start would show at the end if it wrapped round.
    trace *= np.geomspace(10, 1, samples)
    time, f = np.arange(0, samples, 7)[:, None] * dt, np.fft.rfftfreq(size, dt)
    beta, damping = np.exp(-np.pi * f * time / q), 1 / (4 * gain * (gain - 1))
    delay = -np.log(np.maximum(f, f[1]) / reference) / (np.pi * q)
    terms = np.fft.rfft(trace, size) * (beta + damping) / (beta**2 + damping)
    terms = (terms * np.exp(2j * np.pi * f * time * (1 + delay))).real
    expected = 2 * np.trapezoid(terms, axis=1) / size
    options = {"gain_limit_db": limit, "reference_frequency": reference}
    restored = forward.dataset(trace, dt).avf.compensate(q, **options).amplitude[::7]
    assert abs(restored - expected).max() < 0.005 * abs(expected).max()

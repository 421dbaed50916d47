"""Q from VSPs through dense rock, from a peer's, and from spoilt ones."""

import warnings
from functools import cache

import numpy as np
import pytest
import xarray as xr

import qxr
from tests.support import boreholes, forward, peer_wavefield, rocks
from tests.support.boreholes import BLOCKY, DEPTHS, LEVELS, Q
from tests.support.checks import flagged


@cache
def fitted(seed, logs, monitored, method, **scene):
    vsp, monitor, _ = boreholes.survey(seed, **scene)
    layering = boreholes.miswritten(boreholes.well(seed), seed=seed) if logs else None
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Levels are left out|Layers .* have no Q")
        return vsp.avf.vsp_q(
            DEPTHS, layering=layering, monitor=monitor if monitored else None, method=method
        )


def study(logs=True, monitored=False, method="lssi", seeds=range(12), **scene):
    fits = [fitted(seed, logs, monitored, method, **scene) for seed in seeds]
    fits = xr.concat(fits, "seed")
    return fits.assign(error=fits.inverse_q - xr.DataArray(1 / Q, dims="layer"))


def rms(values):
    return np.sqrt((values**2).mean("seed")).values


def require_honest(fits):
    assert (abs(fits.error) < 2 * fits.inverse_q_std).mean() >= 0.88
    assert ((fits.error / fits.inverse_q_std) ** 2).mean() ** 0.5 > 0.5


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "centroid"},
        {"kind": "causal"},
        {"coloured": True},
        {"pressure": True},
        {"ringing": 0.1},
        {"varying": 0.05, "monitored": True},
    ],
    ids=str,
)
def test_logs_that_are_a_fifth_wrong_give_the_rocks_own_q(options):
    fits = study(**options)
    assert (rms(fits.error) < [0.001, 0.002, 0.001]).all()
    require_honest(fits)


def test_with_no_logs_q_is_apparent_and_its_error_holds_the_scattering():
    plain, logged = study(logs=False), study()
    assert (rms(plain.error) < 0.007).all()
    require_honest(plain)
    assert plain.error[:, [0, 2]].mean() > 0.002
    xr.testing.assert_equal(plain.apparent_inverse_q, plain.inverse_q)
    assert rms(logged.apparent_inverse_q - plain.inverse_q)[[0, 2]].max() < 0.002


@pytest.mark.parametrize("logs", [True, False])
@pytest.mark.parametrize(
    "scene",
    [{"varying": 0.05}, {"ringing": 0.1}, {"tube": 1}, {"noise": 0.03, "coloured": True}],
    ids=str,
)
def test_a_wrong_q_is_seldom_trusted(scene, logs):
    fits = study(logs, **scene)
    assert (fits.trusted & (abs(fits.error) > 2 * fits.inverse_q_std)).mean() < 0.1
    assert fits.usable.mean() > 0.5


def test_the_peak_shift_is_honest_too():
    require_honest(study(method="peak"))


@pytest.mark.parametrize("scale", [0.75, 1.25])
def test_logs_of_the_wrong_strength_are_scaled_to_the_data(scale):
    logs = boreholes.well(0)
    smooth = logs.rolling(depth=200, center=True, min_periods=1).mean()
    fit = boreholes.survey(0)[0].avf.vsp_q(DEPTHS, layering=smooth * (logs / smooth) ** scale)
    assert fit.log_match == pytest.approx(1 / scale, rel=0.1)
    np.testing.assert_allclose(fit.inverse_q, 1 / Q, atol=0.001)


def test_the_logs_of_another_well_are_pointed_out():
    with pytest.warns(qxr.InputWarning, match="still includes scattering"):
        fit = boreholes.survey(0)[0].avf.vsp_q(DEPTHS, layering=boreholes.well(1))
    assert (abs(fit.inverse_q - 1 / Q) < 2 * fit.inverse_q_std).all()


def test_ringing_and_dead_levels_are_left_out_and_named():
    vsp, _, rings = boreholes.survey(3, ringing=0.05)
    dead = np.flatnonzero(~rings)[[5, 40, 70]]
    vsp.amplitude[dead[0]], vsp.amplitude[dead[1]] = 0, np.nan
    vsp.amplitude[dead[2]] = np.random.default_rng(0).normal(size=vsp.sizes["time"])
    with pytest.warns(qxr.InputWarning, match=rf"{LEVELS[dead[0]]:g}, .* as dead.* as ringing"):
        fit = vsp.avf.vsp_q(DEPTHS, layering=boreholes.well(3))
    meanings = np.array(fit.level_state.flag_meanings.split())[fit.level_state]
    assert np.flatnonzero(meanings == "dead").tolist() == dead.tolist()
    np.testing.assert_array_equal(meanings == "distorted", rings)
    assert (fit.loss.isnull() == (meanings != "used")).all()


def test_order_polarity_repeats_and_chunks_change_nothing(no_compute):
    vsp, rng = boreholes.survey(1)[0], np.random.default_rng(0)
    expected = vsp.avf.vsp_q(DEPTHS)
    turned = vsp * xr.DataArray(rng.choice([-1, 1], LEVELS.size), dims="receiver_depth")
    turned = turned.isel(receiver_depth=rng.permutation(LEVELS.size)).transpose()
    with no_compute():
        lazy = turned.chunk(receiver_depth=7, time=100).avf.vsp_q(DEPTHS)
    xr.testing.assert_allclose(lazy.compute(), expected, rtol=1e-4, atol=1e-7)
    for dim in ("repeat", "receiver_depth"):
        twice = xr.concat([vsp, -vsp], dim).avf.vsp_q(DEPTHS)
        np.testing.assert_allclose(twice.inverse_q, expected.inverse_q, atol=3e-4)
        np.testing.assert_allclose(twice.inverse_q_std, expected.inverse_q_std, rtol=0.1)


@pytest.mark.parametrize("offset", [1, 400])
def test_a_peers_vsp_of_known_q_reads_within_three_percent(offset):
    pytest.importorskip("pygrt")
    levels, wavelet = np.arange(600.0, 1701, 50), qxr.ricker(28, 0.004)
    traces = peer_wavefield.profile(BLOCKY, wavelet, levels, offset, 300)
    vsp = forward.dataset(traces, 0.004, ("receiver_depth", "time"), receiver_depth=levels)
    thickness, vp, _, rho, q, _ = BLOCKY.T
    model = qxr.layers(vp=vp, rho=rho, thickness=thickness[:-1])
    fit = vsp.assign_coords(offset=offset).avf.vsp_q([600, 1000, 1300, 1700], layering=model)
    np.testing.assert_allclose(fit.q, q[1:], rtol=0.03 if offset == 1 else 0.1)
    assert (abs(fit.inverse_q - 1 / q[1:]) < 2 * fit.inverse_q_std).all()
    np.testing.assert_allclose(
        fit.base - fit.top, 2 * np.array([400, 300, 400]) / vp[1:], rtol=0.03
    )


def test_an_offset_source_is_followed_along_its_rays():
    levels, bases = np.arange(500.0, 1501, 20), np.array([500, 1000, 1500])
    speeds, quality, events = np.array([1800, 2400, 3100]), np.array([50, 35, 90]), []
    for level in levels:
        crossed = np.diff(np.minimum(level, [0, *bases]))
        sines = np.linspace(0, 0.9999, 20001)[:, None] * speeds / speeds[crossed > 0].max()
        cosines = np.sqrt((1 - sines**2).clip(1e-9))
        ray = np.searchsorted((crossed * sines / cosines).sum(axis=1), 600)
        legs = crossed / speeds / cosines[ray]
        events.append((legs.sum(), legs @ (1 / quality)))

    def arrival(time, loss):
        lossy = (time, lambda f: np.exp(-2j * np.pi * f * forward.loss_law(f) * loss))
        return forward.traces(forward.wavelet(0.002), [lossy], 0.002)

    traces = np.array([arrival(*event) for event in events])
    vsp = forward.dataset(traces, 0.002, ("receiver_depth", "time"), receiver_depth=levels)
    fit = vsp.assign_coords(offset=600).avf.vsp_q(bases)
    assert (abs(fit.inverse_q - 1 / quality[1:]) < 2 * fit.inverse_q_std).all()
    np.testing.assert_allclose(fit.q, quality[1:], rtol=0.1)
    np.testing.assert_allclose(fit.base, 2 * np.cumsum(500 / speeds)[1:], rtol=0.01)
    assert abs(vsp.avf.vsp_q(bases).q / quality[1:] - 1).max() > 0.1


def test_depths_along_a_slanted_hole_find_their_logs():
    vsp, logs = boreholes.survey(2)[0], boreholes.well(2)
    slanted = logs.assign(tvd=logs.depth).assign_coords(depth=1.25 * logs.depth)
    along = vsp.assign_coords(receiver_depth=1.25 * LEVELS)
    expected = vsp.avf.vsp_q(DEPTHS, layering=logs).inverse_q
    for layering in (slanted, qxr.block(slanted, thickness=0.625)):
        found = along.avf.vsp_q(1.25 * np.array(DEPTHS), layering=layering)
        np.testing.assert_allclose(found.inverse_q, expected, atol=2e-4)


def test_compensate_undoes_the_apparent_loss_in_two_way_time():
    fit = boreholes.survey(0)[0].avf.vsp_q(DEPTHS, layering=boreholes.well(0))
    loss = float((fit.apparent_inverse_q * (fit.base - fit.top)).sum())
    # That is the loss of a plain spectral ratio of the end levels' responses, there and back.
    upper, lower = boreholes.response(0)[[0, -1]]
    f = np.fft.rfftfreq(1024, boreholes.DT)[: upper.size]
    band = (f > 12) & (f < 75)
    slope = np.polyfit(f[band], np.log(abs(lower / upper))[band], 1)[0]
    assert loss == pytest.approx(-2 * slope / np.pi, rel=0.06)
    wavelet, time = forward.wavelet(0.002, frequency=15), float(fit.base[-1]) + 0.2
    lossy = (time, lambda f: np.exp(-2j * np.pi * f * forward.loss_law(f) * loss))
    trace = forward.dataset(forward.traces(wavelet, [lossy], 0.002, 1400), 0.002)
    true = forward.traces(wavelet, [(time, 1)], 0.002, 1400)
    np.testing.assert_allclose(trace.avf.compensate(fit).amplitude, true, atol=0.02)


def test_an_interval_with_too_few_levels_has_no_q():
    with pytest.warns(qxr.InputWarning, match=r"Layers \[1, 3, 4\] have no Q"):
        fit = boreholes.survey(0)[0].avf.vsp_q([800, 1490, 1510, 2400, 2600, 2700])
    assert fit.usable.values.tolist() == [True, False, True, False, False]
    assert flagged(fit, "unresolved")[1]
    assert flagged(fit, "no_data")[4]
    with pytest.warns(qxr.InputWarning, match="as dead|no Q"):
        assert not (0 * boreholes.survey(0)[0]).avf.vsp_q(DEPTHS).usable.any()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda vsp: vsp.avf.vsp_q([1500, 800]), "top first"),
        (lambda vsp: vsp.avf.compensate(vsp.avf.vsp_q(DEPTHS)), "not the VSP"),
        (lambda vsp: vsp.avf.vsp_q([0.8, 2.4]), "No level lies"),
        (lambda vsp: vsp.rename(receiver_depth="trace").avf.vsp_q(DEPTHS), "headers="),
        (lambda vsp: vsp.expand_dims(component=["x", "y"]).avf.vsp_q(DEPTHS), "Select the one"),
        (lambda vsp: vsp.avf.vsp_q(DEPTHS, layering=rocks.well(100, 400)), "reaches none"),
        (lambda vsp: vsp.avf.vsp_q(DEPTHS, monitor=vsp.thin(time=2)), "Resample"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, cause):
    with pytest.raises(qxr.InputError, match=cause):
        call(boreholes.survey(0)[0])


def test_the_picture_shows_the_picks_the_loss_and_the_intervals():
    vsp = boreholes.survey(0)[0]
    fit = vsp.avf.vsp_q(DEPTHS, layering=boreholes.well(0))
    picks, loss, intervals = qxr.plot(fit, data=vsp).axes
    np.testing.assert_array_equal(picks.lines[0].get_xydata().T, [fit.first_break, LEVELS])
    np.testing.assert_allclose(loss.lines[0].get_xdata(), 1000 * fit.loss)
    assert [text.get_text() for text in intervals.texts] == [f"Q = {q:.0f}" for q in fit.q.values]
    assert picks.yaxis_inverted()


def test_clipped_levels_are_left_out():
    vsp = boreholes.survey(0, kind="causal")[0]
    peaks = abs(vsp.amplitude).max("time")
    limit = float(peaks.quantile(0.8))
    with pytest.warns(qxr.InputWarning, match="clipped"):
        fit = vsp.clip(-limit, limit).avf.vsp_q(DEPTHS, layering=boreholes.well(0))
    assert ((fit.level_state == 3) == (peaks >= limit)).all()
    np.testing.assert_allclose(fit.inverse_q, 1 / Q, atol=0.001)


def test_a_run_of_levels_that_ring_alike_does_not_pass_for_the_source():
    vsp = boreholes.survey(0, kind="causal")[0]
    x = np.fft.rfftfreq(vsp.sizes["time"], boreholes.DT) / 60
    vsp.amplitude[:22] = np.fft.irfft(np.fft.rfft(vsp.amplitude[:22]) / (1 - x**2 + 0.1j * x))
    with pytest.warns(qxr.InputWarning, match="ringing|no Q"):
        fit = vsp.avf.vsp_q(DEPTHS, layering=boreholes.well(0))
    assert (fit.level_state[:22] == 3).all()
    np.testing.assert_allclose(fit.inverse_q[1:], 1 / Q[1:], atol=0.001)


def test_beyond_the_logs_the_error_holds_the_scattering_again():
    vsp = boreholes.survey(4)[0]
    with pytest.warns(qxr.InputWarning, match="covers only"):
        fit = vsp.avf.vsp_q(DEPTHS, layering=boreholes.well(4).sel(depth=slice(1500, None)))
    assert not fit.level_state.any()
    assert (abs(fit.inverse_q - 1 / Q) < 2 * fit.inverse_q_std).all()
    assert fit.inverse_q_std[0] > 3 * fit.inverse_q_std[2]


def test_depths_that_are_heights_give_no_q():
    vsp = boreholes.survey(0)[0].assign_coords(receiver_depth=LEVELS[::-1])
    with pytest.warns(qxr.InputWarning) as said:
        assert not vsp.avf.vsp_q(DEPTHS).usable.any()
    assert any("do not get later" in str(one.message) for one in said)


def test_a_mute_that_cuts_the_pulse_and_a_loss_that_falls_give_no_q():
    vsp = boreholes.survey(0)[0]
    muted = vsp.where(vsp.time > qxr.first_breaks(vsp) - 0.012, 0)
    with pytest.warns(qxr.InputWarning, match="left out|no Q"):
        assert not muted.avf.vsp_q(DEPTHS).usable.any()
    whitened = vsp.avf.compensate(25, gain_limit_db=60).avf.vsp_q(DEPTHS)
    assert flagged(whitened, "falling_loss")[0]


def test_an_absurd_number_of_intervals_is_refused_with_the_limit():
    model = qxr.layers(vp=[2000, 3000], thickness=[500])
    vsp = qxr.synthesize(model, qxr.ricker(30, 0.002), time=1.0, receiver_depth=[300, 800])
    with pytest.raises(qxr.InputError, match="the limit is 200"):
        vsp.avf.vsp_q(np.arange(300, 800, 0.01))

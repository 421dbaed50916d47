"""Well ties: known wavelets on generated logs, and the three public wells."""

from itertools import pairwise

import numpy as np
import pytest
import xarray as xr

import qxr
from tests.support import forward, rocks, wells

DT = 0.004
SOURCE = 7300 * forward.wavelet(DT, "mixed")

pytestmark = pytest.mark.filterwarnings("ignore:.*(bridged|dropped|sonic|no vs)")


@pytest.fixture(scope="module")
def log():
    """0.4 s of logs, and their true times."""
    return wells.logged(rocks.well(2020, 2630))


def trace(log, source=SOURCE, moved_by=0.0, **options):
    well, times = log
    return forward.dataset(wells.seismic(well, times.values + moved_by, source, DT, **options), DT)


def test_a_mixed_phase_wavelet_comes_back_in_true_scale_under_noise(log):
    ties = [trace(log, noise=0.3, seed=seed).avf.tie(log[0], log[1][::200]) for seed in range(6)]
    errors = [wells.wavelet_error(tie, SOURCE) for tie in ties]
    assert np.sqrt(np.mean(np.square(errors))) < 0.2
    assert all(tie.trusted for tie in ties)


def test_the_wavelets_error_holds_its_scatter(log):
    source = forward.wavelet(DT)
    ties = [
        trace(log, source, noise=0.3, seed=seed).avf.tie(log[0], log[1][::200], stretch=False)
        for seed in range(8)
    ]
    found = xr.concat([tie[["wavelet", "wavelet_std"]] for tie in ties], "draw").sel(
        lag=slice(-0.03, 0.03)
    )
    error = found.wavelet - source.interp(lag=found.lag)
    assert (abs(error) < 2 * found.wavelet_std).mean() > 0.88
    # Eight draws of about five independent lags fix the scatter to 11%.
    assert found.wavelet_std.mean() == pytest.approx(error.std().item(), rel=0.3)


@pytest.mark.parametrize(("shift", "phase"), [(0.0213, 0), (-0.037, 50), (0.006, -140)])
def test_a_bulk_shift_and_a_phase_are_measured(log, shift, phase):
    tie = trace(log, forward.wavelet(DT, phase=phase), shift, noise=0.05).avf.tie(
        log[0], log[1][::200]
    )
    assert tie.time_shift == pytest.approx(shift, abs=5e-4)
    assert tie.phase == pytest.approx(phase, abs=6)
    np.testing.assert_allclose(tie.well_time, log[1].interp(depth=tie.depth) + shift, atol=2e-3)


def test_checkshots_bend_a_sonic_that_reads_too_fast(log):
    well, times = log
    slower = 0.4 + (times - 0.4) * (1.02 + 0.04 * (times - 0.4) / 0.4)
    ds = forward.dataset(wells.seismic(well, slower.values, forward.wavelet(DT), DT), DT)
    tie = ds.avf.tie(well, slower[::150].assign_attrs(units="s"), stretch=False)
    assert tie.held_out_correlation > 0.99


def test_a_stretch_mends_what_the_checkshots_miss_and_is_limited(log):
    well, times = log
    wobble = np.sin(2 * np.pi * (times.values - 0.4) / 0.4)
    ds = trace(log, forward.wavelet(DT), 0.005 * wobble, noise=0.1)
    rigid, bent = (ds.avf.tie(well, times[::200], stretch=s) for s in (False, True))
    assert bent.held_out_correlation > 0.95 > rigid.held_out_correlation
    wild = trace(log, forward.wavelet(DT), 0.03 * wobble).avf.tie(well, times[::200])
    assert np.ptp((wild.well_time - times.interp(depth=wild.depth)).values) <= 0.0241


def odd_coefficient(upper, lower, angle):
    """The part of Zoeppritz's Rpp that changes sign with the contrast.

    A tie's coefficients are linear. The rest of Rpp is of second order, and does not cancel between
    a thin bed's top and base: at 30° it would put 10 to 30% of error into the wavelet.
    """
    p = 2 * np.sin(np.radians(angle)) / (upper[0] + lower[0])
    return (forward.zoeppritz(upper, lower, p)[0] - forward.zoeppritz(lower, upper, p)[0]).real / 2


def test_each_angle_gets_its_own_wavelet():
    well = rocks.well(2020, 2630)
    well = well.coarsen(depth=8, boundary="trim").mean()
    _, times = wells.logged(well)
    angles, sources = (
        [5, 18, 30],
        [k * forward.wavelet(DT, frequency=f) for k, f in ((3, 35), (2, 30), (1, 24))],
    )
    media = np.column_stack([well.vp, well.vs, well.rho])
    traces = []
    for angle, source in zip(angles, sources, strict=True):
        r = [odd_coefficient(upper, lower, angle) for upper, lower in pairwise(media)]
        traces.append(
            wells.seismic(well, times.values, source, DT, noise=0.05, coefficients=np.array(r))
        )
    ds = forward.dataset([*traces, 0 * traces[0]], DT, ("angle", "time"), angle=[*angles, 40])
    tie = ds.avf.tie(well, times[::25])
    assert tie.trusted.values.tolist() == [True, True, True, False]
    for angle, source in zip(angles, sources, strict=True):
        assert wells.wavelet_error(tie.sel(angle=angle), source) < 0.12


@pytest.mark.parametrize(
    ("name", "fitted", "held_out"), [("volve", 0.9, 0.85), ("boreas", 0.73, 0.44)]
)
def test_real_wells_tie(data, name, fitted, held_out):
    tie = wells.site(data, name).tie()
    assert tie.correlation > fitted
    assert tie.correlation > tie.held_out_correlation > held_out
    assert xr.corr(tie.amplitude, tie.synthetic) == pytest.approx(tie.correlation.item(), abs=1e-3)
    assert tie.trusted


def test_f3_does_not_tie_and_says_why(data):
    site = wells.site(data, "f3")
    with pytest.warns(UserWarning, match="not trusted"):
        tie = site.trace.avf.tie(site.well, site.shots)
    assert not tie.trusted
    assert "did not see" in tie.reason


@pytest.mark.parametrize("name", ["volve", "boreas"])
def test_the_wrong_stretch_of_a_trace_is_seldom_trusted(data, name):
    site = wells.site(data, name)
    wrong = [site._replace(trace=site.trace.roll(time=k)) for k in range(60, 360, 30)]
    assert np.mean([one.tie().trusted for one in wrong]) <= 0.1


def test_the_trace_of_other_rock_is_not_trusted(log):
    others = [wells.logged(rocks.well(2020, 2630, seed)) for seed in range(1, 11)]
    with pytest.warns(UserWarning, match="not trusted"):
        ties = [trace(other, noise=0.1).avf.tie(log[0], log[1][::200]) for other in others]
    # A trusted tie is 3σ beyond chance, which none of ten should be.
    assert not any(tie.trusted for tie in ties)
    assert all("did not see" in tie.reason for tie in ties)


def test_with_no_checkshots_the_time_is_a_stated_guess(log):
    guess = 4 * 2020 / (1500 + 2300)
    with pytest.warns(UserWarning, match="guessed"):
        tie = trace(log, forward.wavelet(DT), guess - 0.4 + 0.11, noise=0.2).avf.tie(log[0])
    assert tie.well_time[0] == pytest.approx(guess + 0.11, abs=0.004)


def test_a_tie_is_saved_and_drawn(tmp_path, log):
    tie = trace(log, noise=0.2).chunk().avf.tie(log[0], log[1][::200], window=(0.45, 0.75))
    assert tie.synthetic.dropna("time").time[[0, -1]].values == pytest.approx([0.452, 0.748])
    qxr.save(tie, tmp_path / "tie.nc")
    stored = qxr.open_dataset(tmp_path / "tie.nc")
    xr.testing.assert_equal(stored, tie)
    labels = [ax.get_xlabel() for ax in qxr.plot(stored).axes]
    assert labels[2:5] == ["synthetic", "seismic", "residual"]


@pytest.mark.parametrize(
    ("change", "options", "cure"),
    [
        (lambda ds: ds.expand_dims(inline=[1, 2]), {}, "inline=..."),
        (lambda ds: ds.expand_dims(offset=[100, 200]), {}, "to_angle"),
        (lambda ds: ds * 0, {}, "dead"),
        (lambda ds: ds, {"length": 120}, "seconds"),
        (lambda ds: ds, {"window": (450, 750)}, "seconds"),
        (lambda ds: ds, {"window": 0.5}, "two times"),
        (lambda ds: ds, {"window": (0.1, 0.45)}, "They share"),
    ],
)
def test_bad_input_names_its_cure(log, change, options, cure):
    with pytest.raises(qxr.InputError, match=cure):
        change(trace(log)).avf.tie(log[0], log[1][::200], **options)


@pytest.fixture(scope="module")
def noisy_gather():
    """Eight angles with one wavelet and 40% noise, of which the widest is noise alone."""
    well = rocks.well(2020, 2630).coarsen(depth=16, boundary="trim").mean()
    _, times = wells.logged(well)
    angles, media = np.arange(4, 33, 4), np.column_stack([well.vp, well.vs, well.rho])
    r = np.array([[odd_coefficient(*pair, a) for pair in pairwise(media)] for a in angles])
    r[-1] = r[-1, ::-1]
    traces = wells.seismic(well, times.values, forward.wavelet(DT), DT, noise=0.4, coefficients=r)
    ds = forward.dataset(traces, DT, ("angle", "time"), angle=angles)
    return ds, ds.avf.tie(well, times[::12], stretch=False)


def test_a_gathers_wavelets_are_smooth_in_angle_with_nothing_at_0_hz(noisy_gather):
    _, tie = noisy_gather
    assert tie.trusted.values.tolist() == [True] * 7 + [False]
    errors = [wells.wavelet_error(tie.sel(angle=a), forward.wavelet(DT)) for a in tie.angle]
    assert max(errors) < 0.2
    assert abs(tie.wavelet.diff("angle")).max() < 0.05
    np.testing.assert_allclose(tie.wavelet.sum("lag"), 0, atol=1e-6)
    assert tie.wavelet_std[-1].max() > 3 * tie.wavelet_std[-2].max()


def test_match_wavelet_never_divides_by_an_untrusted_angle(noisy_gather):
    ds, tie = noisy_gather
    tie = tie.assign(wavelet=tie.wavelet.where(tie.trusted, 1e-3 * tie.wavelet))
    with pytest.warns(qxr.InputWarning, match="not trusted at 32°"):
        gain = ds.avo.match_wavelet(tie).amplitude.std("time") / ds.amplitude.std("time")
    np.testing.assert_allclose(gain, 1, atol=0.2)
    with pytest.raises(qxr.InputError, match="measured"):
        ds.avo.match_wavelet(tie.assign(trusted=tie.trusted & False))


def test_the_picture_holds_every_angle(noisy_gather):
    axes = qxr.plot(noisy_gather[1]).axes
    assert [ax.collections[0].get_array().shape[1] for ax in axes[2:5]] == [8] * 3
    assert axes[3].lines[0].get_xdata().tolist() == [32]


def test_matching_by_volves_tie_keeps_the_logs_gradient_over_intercept(data):
    path = data / "seismic/volve_angle_gather.sgy"
    ds = qxr.open_dataset(path, headers={"angle": 37}, flat=True).sel(angle=slice(4, 32)).compute()
    tie = wells.site(data, "volve")._replace(trace=ds).tie()
    with pytest.warns(qxr.InputWarning, match="not trusted at"):
        fits = [
            one.avo.match_wavelet(tie).avo.shuey().sel(time=slice(2.507, 2.766))
            for one in (ds, ds.assign(amplitude=tie.synthetic.fillna(0)))
        ]
    seismic, logs = ((f.intercept * f.gradient).sum() / (f.intercept**2).sum() for f in fits)
    assert seismic == pytest.approx(logs.item(), abs=0.25)


@pytest.mark.parametrize("with_depth", [False, True])
def test_logs_on_time_tie_as_they_do_on_depth(log, with_depth):
    well, times = log
    timed = well.assign_coords(time=times).swap_dims(depth="time")
    timed = timed.assign_coords(time=("time", 1000 * times.values, {"units": "ms"}))
    ds = trace(log, forward.wavelet(DT), 0.01)
    tie = ds.avf.tie(timed if with_depth else timed.drop_vars("depth"), stretch=False)
    np.testing.assert_allclose(tie.well_time, times + 0.01, atol=3e-4)
    np.testing.assert_allclose(tie.depth.diff("depth"), well.depth.diff("depth"), rtol=1e-3)
    assert wells.wavelet_error(tie.assign(time_shift=0), forward.wavelet(DT)) < 0.05
    with pytest.raises(qxr.InputError, match="on time already"):
        ds.avf.tie(timed, times)

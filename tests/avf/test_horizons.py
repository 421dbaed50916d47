"""``snap`` and ``extract``, against closed forms."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import qxr
from tests.support import forward

DT = 0.004
TIME = np.arange(300) * DT
TIMES = xr.DataArray(0.6 + np.linspace(0, 0.012, 13), dims="trace")


def ricker(lag, frequency=30):
    square = (np.pi * frequency * lag) ** 2
    return (1 - 2 * square) * np.exp(-square)


def events(times=TIMES, frequency=30, phase=0):
    source = forward.wavelet(DT, frequency=frequency, phase=phase)
    return forward.dataset(forward.traces(source, [(np.asarray(times), 1)], DT, 300), DT)


@given(
    time=st.floats(0.3, 0.9),
    frequency=st.floats(15, 40),
    error=st.floats(-0.007, 0.007),
    start=st.floats(-0.2, 0.2),
    sign=st.sampled_from([1, -1]),
)
def test_a_rough_pick_finds_its_event_and_its_amplitude(time, frequency, error, start, sign):
    ds = forward.dataset(sign * ricker(TIME - time, frequency), DT, start=start)
    time += start
    for to in ("peak" if sign > 0 else "trough", "envelope"):
        within = 2e-4 if to == "envelope" else 3e-5
        assert qxr.snap(ds, time + error, to=to) == pytest.approx(time, abs=within)
    read = qxr.extract(ds, time + error).amplitude
    assert read == pytest.approx(sign * ricker(error, frequency), abs=0.004)
    largest = qxr.extract(ds, time + error, window=0.03, statistic="max_abs").amplitude
    assert largest == pytest.approx(1, abs=0.004)


@pytest.mark.parametrize("phase", [45, 90, 180])
def test_the_envelope_ignores_phase(phase):
    found = qxr.snap(events(phase=phase), TIMES + 0.007, to="envelope")
    np.testing.assert_allclose(found, TIMES, atol=5e-5)


def test_snap_takes_the_nearest_extremum_of_the_right_sign_within_reach():
    ds = forward.dataset(ricker(TIME - 0.6), DT)
    lobe = np.sqrt(1.5) / (np.pi * 30)
    assert qxr.snap(ds, 0.598, to="trough", search=0.03) == pytest.approx(0.6 - lobe, abs=5e-5)
    assert qxr.snap(ds, 0.6119).notnull()
    assert qxr.snap(ds, 0.6121).isnull()
    assert qxr.snap(ds - 2, 0.6).isnull()


def test_picks_are_matched_by_label_and_feed_invert_q():
    survey = qxr.example_survey(3, 4, 250, dt=DT).compute()
    rough = (survey.horizon + 0.007).isel(crossline=[3, 1, 0])
    top = qxr.snap(survey, rough, to="envelope")
    assert (top.name, top.units) == ("horizon", "s")
    assert top.isnull().any("inline").values.tolist() == [False, False, True, False]
    direct = survey.avf.invert_q(top)
    assert abs(direct.inverse_q - 1 / survey.true_q).max() < 4 * direct.inverse_q_std.max()
    through_cube = qxr.extract(survey.avf.fst(fmin=10), top).avf.invert_q()
    expected = survey.avf.spectra(top, fmin=10).drop_vars("resolved").avf.invert_q()
    np.testing.assert_allclose(through_cube.inverse_q, expected.inverse_q, atol=1e-3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mute", [0, np.nan])
def test_there_is_no_value_in_a_mute_off_the_trace_or_without_a_pick(mute):
    ds = forward.dataset(np.where(TIME > 0.399, np.cos(50 * np.pi * TIME), mute), DT)
    picks = xr.DataArray([0.2, 0.39, np.nan, np.inf, -5, 1e30, 0.6], dims="case")
    missing = [True] * 6 + [False]
    for window in (None, 0.04):
        assert qxr.extract(ds, picks, window=window).amplitude.isnull().values.tolist() == missing
    for to in ("peak", "trough"):
        assert qxr.snap(ds, picks, to=to, search=0.008).isnull()[:6].all()
    assert qxr.snap(ds, picks, to="envelope").isnull()[[0, 2, 3, 4, 5]].all()


@pytest.mark.parametrize("step", [1, 2, 3])
def test_a_cube_is_read_with_its_carrier(step):
    ds, bands = events(), [10, 25, 50]
    cube = ds.avf.fst(bands, step=step)
    f = np.linspace(0, 125, 2001)
    windows = np.exp(-2 * np.pi**2 * (f / np.c_[bands] - 1) ** 2)
    source = 2 / np.sqrt(np.pi) / 30**3 / DT * f**2 * np.exp(-((f / 30) ** 2))
    expected = windows @ (source * np.exp(2j * np.pi * f * 0.005)) / windows.sum(axis=1)
    read = qxr.extract(cube, TIMES + 0.005).spectrum
    np.testing.assert_allclose(read / expected, 1, atol=0.005)
    one = qxr.extract(cube.sel(frequency=50), TIMES + 0.005).spectrum
    xr.testing.assert_allclose(one, read.sel(frequency=50))
    assert abs(qxr.snap(cube, TIMES + 0.007) - TIMES).max(skipna=False) < 3e-4
    assert abs(qxr.snap(cube, TIMES + 0.007, to="envelope") - TIMES).max(skipna=False) < 1e-3


def test_a_band_that_is_sampled_too_coarsely_is_not_guessed():
    cube = events([0.64]).avf.fst([10, 60], step=8)
    with pytest.warns(UserWarning, match="above 31.2 Hz"):
        read = qxr.extract(cube, xr.DataArray([0.64, 0.65], dims="case")).spectrum
    assert read.isnull().values.ravel().tolist() == [False, False, False, True]
    assert qxr.extract(cube, 0.65, window=0.1).spectrum.notnull().all()


def test_stockwells_values_have_no_carrier():
    ds = forward.dataset(np.cos(2 * np.pi * 100 * TIME), DT)
    read = qxr.extract(ds.avf.stockwell(fmin=100, fmax=100), 0.601).spectrum
    np.testing.assert_allclose(read, 1, atol=1e-6)


@pytest.mark.parametrize(
    ("statistic", "expected"),
    {
        "rms": np.sqrt(0.5),
        "mean": -2 / np.pi,
        "mean_abs": 2 / np.pi,
        "min": -1,
        "max": 0,
        "max_abs": 1,
    }.items(),
)
def test_each_statistic_of_half_a_cycle(statistic, expected):
    ds = forward.dataset(np.sin(2 * np.pi * 25 * (TIME - 0.6013)), DT)
    read = qxr.extract(ds, 0.6113, window=(0.01, 0.03), statistic=statistic)
    assert read.amplitude == pytest.approx(expected, abs=0.004)


def test_what_is_not_a_signal_does_not_ring():
    step = TIME > 0.601
    ds = xr.Dataset(
        {
            "gradient_std": ("time", 1.0 * step),
            "centroid": ("time", 1.0 * step),
            "fold": ("time", 3 + step.astype("i2")),
            "good": ("time", step),
        },
        {"time": TIME},
    )
    picks = xr.DataArray([0.601, 0.606, np.nan], dims="case")
    read = qxr.extract(ds, picks)
    np.testing.assert_allclose(read.gradient_std, [0.25, 1, np.nan])
    assert read.fold.values.tolist() == [3, 4, 0]
    assert read.good.values.tolist() == [False, True, False]
    over = qxr.extract(ds, 0.602, window=0.04, statistic="max")
    assert (over.centroid, over.fold, over.good) == (1, 3, False)
    assert over.gradient_std == pytest.approx(0.5)


def test_a_q_field_gives_the_mean_of_its_usable_inverse_q():
    inverse_q = np.array([0.01, 0.01, 0.03, 0.03, 9, 9])
    ds = xr.Dataset(
        {
            "q": ("time", 1 / inverse_q),
            "inverse_q": ("time", inverse_q),
            "inverse_q_std": ("time", np.full(6, 0.006)),
            "flag": ("time", np.array([32, 32, 0, 0, 4, 64], "u2")),
        },
        {"time": 0.03 * np.arange(6)},
    )
    clean = qxr.extract(ds, 0.045, window=0.09)
    assert clean.q == pytest.approx(50)
    assert clean.trusted
    whole = qxr.extract(ds, 0.0, window=(0, 0.15))
    assert 0.01 < whole.inverse_q < 0.03
    assert (whole.flag, whole.usable) == (68, False)
    assert qxr.extract(ds, 0.045).q == pytest.approx(50)
    assert qxr.extract(ds, xr.DataArray([np.nan], dims="case")).flag & 1


def test_f3s_sparse_horizon_filled_and_snapped_follows_its_event(data):
    f3 = qxr.open_dataset(data / "seismic" / "f3_inlines_110_111.sgy").sel(inline=110).compute()
    path = data / "horizons" / "f3_fs6_truncation.dat"
    filled = qxr.read_horizon(path, name="Truncation", like=f3).interpolate_na("crossline")
    top = qxr.snap(f3, filled, to="trough")
    assert top.count() > 0.95 * filled.count()
    above, at, below = (qxr.extract(f3, top + t).amplitude for t in (-5e-4, 0, 5e-4))
    assert (at < 0).sum() == top.count()
    assert ((at < above) & (at < below)).sum() > 0.99 * top.count()
    # It is an unconformity, so it passes from one trough to another here and there.
    assert (abs(top.diff("crossline").dropna("crossline")) < DT).mean() > 0.9
    assert (abs(top.sel(crossline=slice(660, 730)).diff("crossline")) < DT).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda ds: qxr.snap(ds, 0.6, search=12), "in seconds"),
        (lambda ds: qxr.snap(ds, 0.6, to="zero"), "not known"),
        (lambda ds: qxr.snap(ds, None), "horizon is needed"),
        (lambda ds: qxr.extract(ds, 600), "outside the traces"),
        (lambda ds: qxr.extract(ds, 0.6, window=40), "in seconds"),
        (lambda ds: qxr.extract(ds, 0.6, window=(0.02, 0.02)), "ascending offsets"),
        (lambda ds: qxr.extract(ds, 0.6, statistic="mode"), "not known"),
        (lambda ds: qxr.extract(ds.isel(time=0), 0.6), "'time' dimension"),
    ],
)
def test_faults_of_the_whole_input_are_refused(call, message):
    with pytest.raises(qxr.InputError, match=message):
        call(events())

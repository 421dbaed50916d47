"""Spectral attributes, against integrals of known spectra."""

import tracemalloc

import numpy as np
import pytest
import xarray as xr
from hypothesis import example, given
from hypothesis import strategies as st

import qxr
from tests.support import forward

DT = 0.002


def event(frequency=30.0, response=1.0):
    source = forward.wavelet(DT, frequency=frequency)
    return forward.dataset(forward.traces(source, [(0.8, response)], DT), DT)


def at_event(ds, **options):
    return ds.avf.attributes(**options).sel(time=0.8, method="nearest")


def smoothed_ricker(f, peak):
    """The mean of f² exp(−f²/f_p²) over a Gaussian of deviation f_b/2π, in closed form."""
    variance = (f / (2 * np.pi)) ** 2
    spread = 1 + 2 * variance / peak**2
    return (f**2 / spread + variance) / spread**1.5 * np.exp(-((f / peak) ** 2) / spread)


@given(frequency=st.floats(18, 45), bands=st.sampled_from([4, 6]))
@example(frequency=40.0, bands=4)
def test_a_rickers_peak_is_the_top_of_a_parabola_through_three_bands(frequency, bands):
    options = {"fmin": 5, "fmax": 160, "bands_per_octave": bands}
    found = at_event(event(frequency), **options).peak_frequency.item()
    centres = event(frequency).avf.fst(**options).frequency.values
    strongest = smoothed_ricker(centres, frequency).argmax()
    three = centres[strongest - 1 : strongest + 2]
    a, b, _ = np.polyfit(np.log(three), np.log(smoothed_ricker(three, frequency)), 2)
    assert found == pytest.approx(np.exp(-b / (2 * a)), abs=1e-6)
    # Against ln f, a Ricker's log spectrum has a third derivative of twice its second. So the top
    # of a parabola through points h apart is up to h²/3 too low, and never too high.
    f = np.linspace(5, 160, 31001)
    shortfall = 1 - found / f[smoothed_ricker(f, frequency).argmax()]
    assert 0 < shortfall < (np.log(2) / bands) ** 2 / 3


@given(frequency=st.floats(18, 45), bands=st.sampled_from([4, 6]))
def test_a_rickers_attributes_are_those_of_its_smoothed_spectrum(frequency, bands):
    found = at_event(event(frequency), fmin=5, fmax=160, bands_per_octave=bands)
    f = np.linspace(5, 160, 3101)
    amplitude = smoothed_ricker(f, frequency)
    centroid = np.average(f, weights=amplitude**2)
    bandwidth = np.sqrt(np.average((f - centroid) ** 2, weights=amplitude**2))
    assert found.peak_frequency == pytest.approx(frequency, abs=2)
    assert found.centroid == pytest.approx(centroid, rel=0.005)
    assert found.bandwidth == pytest.approx(bandwidth, rel=0.01)
    assert found.slope == pytest.approx(np.polyfit(f, np.log(amplitude), 1)[0], rel=0.05)


def test_a_white_spectrum_is_centred_whatever_the_bands_spacing():
    ds = forward.dataset(forward.traces("spike", [(0.8, 1)], DT), DT)
    for found in (at_event(ds, fmin=10, fmax=80), at_event(ds.avf.fst([10, 12, 14, 50, 80]))):
        assert found.centroid == pytest.approx(45, abs=0.01)
        assert found.slope == pytest.approx(0, abs=1e-6)


def test_loss_lowers_the_slope_by_pi_times_t_over_q():
    values = forward.traces("spike", [(0.8, lambda f: np.exp(-np.pi * f * 0.005))], DT)
    found = at_event(forward.dataset(values, DT), fmin=10, fmax=80)
    assert found.slope == pytest.approx(-np.pi * 0.005, rel=0.03)
    assert found.peak_frequency == pytest.approx(10)


@pytest.mark.parametrize("step", [1, 3])
def test_traces_and_their_cube_agree_at_any_scale(step):
    ds = qxr.example_survey(2, 2, 250, dt=0.004, dense=True)[["amplitude"]].compute()
    ds = ds + np.random.default_rng(0).normal(0, 0.01, 250).astype("f4")
    expected = ds.avf.attributes(fmin=10, fmax=40, step=step)
    cube = ds.avf.fst().isel(frequency=slice(None, None, -1))
    xr.testing.assert_allclose(
        cube.avf.attributes(fmin=10, fmax=40, step=step), expected, atol=0.01
    )
    for scale in (1e-24, 1e24):
        found = (ds * scale).avf.attributes(fmin=10, fmax=40, step=step)
        xr.testing.assert_allclose(found, expected, atol=0.01)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mute", [0, np.nan])
def test_mutes_and_dead_traces_have_no_attributes(mute):
    values = np.random.default_rng(0).normal(size=(2, 300))
    values[0, :100] = values[1] = mute
    ds = forward.dataset(values, DT, ("angle", "time"), angle=[10, 20])
    for source in (ds, ds.avf.fst()):
        for found in source.avf.attributes(step=2).values():
            np.testing.assert_array_equal(found.isnull(), ~(abs(values[:, ::2]) > 0))


def test_the_cube_is_never_held(monkeypatch):
    monkeypatch.setattr("qxr.lazy.blocks.usable_cores", lambda: 1)
    ds = forward.dataset(np.random.default_rng(0).normal(size=(600, 1000)).astype("f4"), DT)
    ds.isel(trace=0).avf.attributes()
    tracemalloc.start()
    ds.avf.attributes()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8 * 21 * ds.amplitude.size / 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda ds: ds.avf.attributes(fmin=20, fmax=25), "3 or more bands"),
        (lambda ds: ds.avf.fst([20, 30]).avf.attributes(), "3 or more bands"),
        (lambda ds: ds.avf.spectra(0.8).avf.attributes(), "frequency and time"),
        (lambda ds: ds.avf.stockwell(fmax=5).avf.attributes(), "stockwell"),
        (lambda ds: ds.avf.balance(0.8), "needs a cube"),
    ],
)
def test_faults_of_the_whole_input_are_refused(call, message):
    with pytest.raises(qxr.InputError, match=message):
        call(event())

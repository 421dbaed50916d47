"""The Q field under the noise that processing leaves, and where it must not be believed."""

import numpy as np
import pytest
import scipy
import xarray as xr

import qxr
from tests.support import geology, rocks, scenes, stacks
from tests.support.checks import flagged
from tests.support.scenes import mean_inverse_q


@pytest.fixture(scope="module")
def clean():
    return stacks.line(stacks.beds())


def q_of(field, top=0.5, base=3.5):
    return 1 / float(mean_inverse_q(field, top, base).median())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kinds", [*((kind,) for kind in stacks.NOISES), stacks.NOISES], ids=str)
def test_noise_that_grows_with_time_is_not_read_as_a_gain(clean, kinds):
    field = stacks.with_noise(clean, *kinds).avf.q_field()
    assert 83 < q_of(field) < 120
    assert field.usable.mean() > 0.9


@pytest.mark.parametrize(
    "shape",
    [{"inline": 300}, {"inline": 3, "crossline": 100}, {"inline": 150, "crossline": 2}],
    ids=str,
)
def test_neighbours_are_found_along_whichever_dimension_has_them(clean, shape):
    line = stacks.with_noise(clean, "high cut", "hum")
    values = line.amplitude.values.reshape(*shape.values(), -1)
    survey = xr.Dataset({"amplitude": ((*shape, "time"), values)}, {"time": line.time})
    field = survey.avf.q_field()
    assert 83 < q_of(field) < 120
    lazy = survey.chunk(inline=47).transpose("time", ...).avf.q_field()
    xr.testing.assert_allclose(lazy.compute(), field, rtol=1e-5, atol=1e-8, check_dim_order=False)


@pytest.mark.parametrize("weights", [[1] * 3, [1, 2, 1], [1] * 5, [1] * 9], ids=str)
def test_noise_that_a_mix_has_spread_is_not_taken_for_signal(clean, weights):
    line = stacks.with_noise(clean, "high cut")
    mixed = line.copy(data={"amplitude": scipy.ndimage.correlate1d(line.amplitude, weights, 0)})
    field = mixed.avf.q_field()
    assert 83 < q_of(field) < 120
    assert field.fmax.interp(time=3).max() < 55  # the noise reaches 86 Hz
    lazy = mixed.chunk(cdp=47).avf.q_field()
    xr.testing.assert_allclose(lazy.compute(), field, rtol=1e-5, atol=1e-8)


@pytest.mark.parametrize("method", ["linear", "cubic"])
@pytest.mark.parametrize("step", [2, 4])
def test_nor_is_noise_that_was_interpolated(clean, step, method):
    sparse = stacks.with_noise(clean, "high cut").thin(cdp=step)
    assert 83 < q_of(sparse.interp(cdp=clean.cdp[:-step], method=method).avf.q_field()) < 120


def test_a_real_lines_weak_signal_is_not_taken_for_mixed_noise(data):
    assert scenes.whole_line(data, "f3").avf.q_field().fmax.interp(time=1.6).median() > 50


@pytest.mark.parametrize("fmax", [None, 80])
@pytest.mark.parametrize("kind", ["hum", "hum in phase"])
def test_the_band_above_hum_is_kept(clean, kind, fmax):
    field = stacks.with_noise(clean, kind).avf.q_field(fmax=fmax)
    assert 88 < q_of(field) < 112
    assert field.fmax.interp(time=1).min() > 75


def test_a_narrow_pool_knows_the_noise_too(clean):
    field = stacks.with_noise(clean, "high cut").avf.q_field(pool={"cdp": 7})
    assert 83 < q_of(field) < 120


def test_high_cut_noise_is_found_where_traces_share_nothing():
    line = stacks.with_noise(stacks.line(rocks.reflectivity(100, 4.0)), "high cut", level=0.06)
    assert q_of(line.avf.q_field()) == pytest.approx(100, rel=0.12)


def test_the_band_is_where_the_signal_stands_above_the_noise(clean):
    noisy = stacks.with_noise(clean, "high cut")
    field = noisy.avf.q_field().isel(cdp=150)
    for time in (1.0, 2.0, 3.0):
        window = {"time": slice(time - 0.3, time + 0.3)}
        signal, noise = (
            (abs(np.fft.rfft(np.hanning(part.sizes["time"]) * part.values, 256)) ** 2).mean(axis=0)
            for part in (clean.amplitude.sel(window), (noisy - clean).amplitude.sel(window))
        )
        f = np.fft.rfftfreq(256, stacks.DT)
        clear = f[(signal > 2 * noise) & (f < 80)]
        assert field.fmax.interp(time=time) == pytest.approx(clear.max(), abs=6)
    assert field.fmin.max() < 15
    assert noisy.avf.q_field(fmin=18, fmax=40).fmax.max() == pytest.approx(40)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_loss_that_falls_is_flagged_and_warned_of(lazy):
    whitened = stacks.line(stacks.beds(), geology.loss_of([60, -60], [0, 2]))
    whitened = stacks.with_noise(whitened, "white", level=0.01)
    with pytest.warns(qxr.InputWarning, match="whitening") as caught:
        field = (whitened.chunk(cdp=100) if lazy else whitened).avf.q_field().compute()
    assert len(caught) == 1
    assert flagged(field.sel(time=slice(2.4, 3.5)), "falling_loss").all()
    assert not field.usable.sel(time=slice(2.4, None)).any()
    assert field.usable.sel(time=slice(0.3, 1.7)).all()
    with pytest.warns(qxr.InputWarning, match="whitening"):
        whitened.avf.compensate(field)


def narrowing(line, rate):
    """Under a filter that closes in on 35 Hz, and so is a gain below that and a loss above."""
    time = line.time.values[:, None]
    f = np.fft.rfftfreq(2 * time.size, stacks.DT)
    pulses = np.fft.irfft(np.exp(-time * (rate * abs(f - 35) + 2j * np.pi * f)))
    return line.copy(data={"amplitude": line.amplitude.values @ pulses[:, : time.size]})


@pytest.mark.parametrize("lazy", [False, True])
def test_halves_of_the_band_that_differ_widen_the_error_and_then_are_flagged(clean, lazy):
    line = stacks.with_noise(clean, "white", level=0.003)
    sound, mild = (narrowing(line, rate).avf.q_field() for rate in (0, 0.03))
    assert (mild.loss_std > 1.5 * sound.loss_std).sel(time=slice(2, 3)).all()
    assert not flagged(mild, "inconsistent").any()
    strong = narrowing(line, 0.1)
    with pytest.warns(qxr.InputWarning, match="the lower and the upper half") as caught:
        field = (strong.chunk(cdp=50) if lazy else strong).avf.q_field().compute()
    assert len(caught) == 1
    assert flagged(field.sel(time=slice(0.3, 3.5)), "inconsistent").all()
    with pytest.warns(qxr.InputWarning, match="No Q is usable"):
        strong.avf.compensate(field)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_changing_geology_leaves_the_gain_even_and_a_lens_is_kept(seed):
    line = stacks.line(stacks.beds(700, 3.0, seed), gained=False)
    line, deep = stacks.with_noise(line, "white", level=0.01), slice(2, 2.8)
    assert stacks.gain_spread(line, "cdp", line.avf.q_field(), deep) < 1.25
    assert stacks.gain_spread(line, "cdp", line.avf.q_field(pool={"cdp": 75}), deep) > 1.5
    field = scenes.with_lens(line, "cdp", 200, 1.0, 0.5, 20, 250).avf.q_field()
    loss = field.loss.sel(time=slice(1.9, 2.6)).mean("time")
    assert loss[270:380].mean() - loss[[20, 100, 560, 650]].mean() > 0.7 * 0.025


@pytest.mark.parametrize("seed", range(4))
def test_blocks_of_real_layering_leave_the_gain_even(data, seed):
    beds = geology.spliced(data, 6, 3.0, seed, geology.OTHER_COLOUR).repeat(120, axis=0)
    line = stacks.with_noise(stacks.line(beds, gained=False), "white", level=0.01)
    assert stacks.gain_spread(line, "cdp", line.avf.q_field(), slice(2, 2.8)) < 1.25


def test_a_body_as_wide_as_the_line_is_not_taken_for_the_common_profile():
    survey = qxr.example_survey(1, 400, 500, dt=0.004, dense=True).compute().squeeze()
    loss = survey.avf.q_field().loss.interp(time=1.2)
    assert np.ptp(loss.values) > 0.7 * np.ptp(
        ((survey.base - survey.horizon) / survey.true_q).values
    )


@pytest.mark.parametrize("pool", ["all", {"cdp": 21}], ids=str)
@pytest.mark.parametrize("kind", ["high cut", "hum"])
def test_interval_qs_pools_know_the_noise_too(kind, pool):
    line = stacks.line(stacks.beds(colours=(rocks.BLUE,)))
    fit = stacks.with_noise(line, kind, level=0.06).avf.interval_q([0.7, 2.7], pool=pool)
    assert fit.inverse_q.mean() == pytest.approx(0.01, rel=0.25)


def test_dipping_beds_are_not_taken_for_noise(clean):
    f = np.fft.rfftfreq(4096, stacks.DT)
    delay = 0.003 * abs(np.arange(300) % 200 - 100)[:, None]  # 3 ms a trace, down and up
    shifted = np.fft.irfft(np.fft.rfft(clean.amplitude, 4096) * np.exp(-2j * np.pi * f * delay))
    dipping = clean.copy(data={"amplitude": shifted[:, : clean.sizes["time"]]})
    field = stacks.with_noise(dipping, "high cut").avf.q_field()
    assert 83 < q_of(field, top=0.8) < 120
    assert field.fmax.sel(time=1.2, method="nearest").median() > 50


def test_noise_that_traces_partly_share_at_depth_counts_for_less(clean):
    """Weighted alike whatever their coherence, the same spectra give 135."""
    apart, alike = (stacks.with_noise(clean, "high cut", level=0.2, seed=k) - clean for k in (0, 1))
    share = 0.25 * (clean.time - 1.5).clip(0, 1)
    line = clean + apart * np.sqrt(1 - share) + alike.isel(cdp=0, drop=True) * np.sqrt(share)
    assert 83 < q_of(line.avf.q_field()) < 127

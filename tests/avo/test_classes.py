"""The background trend, anomalies and classes; and their pictures."""

import numpy as np
import pytest
import xarray as xr

import qxr
from tests.support import forward, gathers

ODD = {1: (0.08, -0.4), 2: (0.005, -0.2), 3: (-0.1, -0.2), 4: (-0.15, 0.05), 5: (0.1, 0.2)}


def background(shape=(6, 400), dims=("cdp", "time")):
    a, scatter = np.random.default_rng(0).normal(size=(2, *shape))
    return xr.Dataset(
        {"intercept": (dims, 0.04 * a), "gradient": (dims, 0.02 * scatter - 0.08 * a)}
    )


@pytest.mark.parametrize("scale", [1, 3e4])
@pytest.mark.parametrize("dims", [("cdp", "time"), ("inline", "crossline")])
def test_each_class_is_found_and_bright_spots_do_not_turn_the_trend(dims, scale):
    fit = background(dims=dims)
    for number, (a, b) in ODD.items():
        fit.intercept[0, number], fit.gradient[0, number] = a, b
    fit.intercept[1:3, :120], fit.gradient[1:3, :120] = -0.4, -0.6  # a tenth of all
    fit.intercept[0, 0] = np.nan
    found = (scale * fit).avo.classify()
    assert found.avo_class[0, :6].values.tolist() == [-1, *ODD]
    assert found.background_slope == pytest.approx(-2, rel=0.02)
    assert found.anomaly[3:].std() == pytest.approx(1, abs=0.15)
    assert (found.avo_class[3:] != 0).mean() < 0.01
    meanings = dict(
        zip(found.avo_class.flag_values, found.avo_class.flag_meanings.split(), strict=True)
    )
    assert meanings[3] == "class_3"


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("fatti", {}),
        ("fatti", {"terms": 3}),
        ("smith_gidlow", {}),
        ("aki_richards", {}),
        ("ursenbach", {"quadratic": False}),
    ],
)
def test_any_inversion_converts_to_intercept_and_gradient(method, options):
    beds = gathers.rock()
    fit = getattr(gathers.flat_angles(beds).avo, method)(1.9, **options).avo.classify()
    assert gathers.errors(fit, forward.wavelet(0.004), beds).max() < 0.06


def test_a_large_survey_takes_its_trend_from_a_few_lines_whatever_its_chunks():
    fit = background((30, 40, 400), ("inline", "crossline", "time"))
    lazy = fit.transpose().chunk(inline=7).avo.classify()
    xr.testing.assert_allclose(lazy.compute(), fit.avo.classify(), check_dim_order=False)
    assert lazy.background_slope == pytest.approx(-2, rel=0.01)


def test_gas_under_a_lossy_bed_is_classed_and_drawn():
    model = qxr.layers(vp=gathers.VP, qp=gathers.Q, thickness=gathers.THICKNESS[:-1])
    flat = gathers.recorded(gas=True).avo.nmo(model)
    angles = (
        flat.avf.compensate(model).avo.correct_spreading(model).avo.to_angle(model, gathers.ANGLES)
    )
    angles = angles.avo.match_wavelet(gathers.source(0.004)).avo.trim()
    fit = angles.sel(time=slice(1.1, 2.0)).avo.shuey().avo.classify()
    assert fit.avo_class.sel(time=[1.5, 1.54], method="nearest").values.tolist() == [3, 5]
    assert not fit.avo_class.where(abs(fit.time - 1.52) > 0.06, 0).any()

    crossplot = qxr.plot(fit).axes[0]
    drawn = {dots.get_label(): len(dots.get_offsets()) for dots in crossplot.collections}
    assert drawn["class 3"] == (fit.avo_class == 3).sum()
    x, y = crossplot.lines[0].get_data()
    assert y[0] / x[0] == pytest.approx(fit.background_slope.item())
    before, after, spectra = qxr.plot(angles, data=flat).axes[:3]
    assert ("offset" in before.get_xlabel(), "angle" in after.get_xlabel()) == (True, True)
    assert len(spectra.lines) == 4


@pytest.mark.parametrize(
    "gain",
    [lambda t: 1 / t, lambda t: t**-2, lambda t: t, lambda t: 1 + 4 * (t > 2)],
    ids=["falls", "falls fast", "grows", "steps"],
)
def test_the_scatter_follows_the_amplitudes_and_gas_stands_out_at_every_time(gain):
    fit = background((30, 800)).assign_coords(time=0.4 + 0.004 * np.arange(800))
    gas = np.isin(np.arange(800) // 10, [15, 55, 72])  # flat, and under every trace
    fit.intercept[:, gas], fit.gradient[:, gas] = -0.04, -0.16
    found = (fit * gain(fit.time)).avo.classify().avo_class
    assert (found[:, gas] == 3).all()
    assert (found != 0)[:, ~gas].coarsen(time=10).mean().mean("cdp").max() < 0.04


def test_a_given_slope_and_the_other_polarity():
    fit = background()
    fit.intercept[:4], fit.gradient[:4] = 3 * fit.intercept[:4], 3 * fit.intercept[:4]
    assert fit.avo.classify().background_slope == pytest.approx(1, abs=0.1)
    fit.intercept[5, 0], fit.gradient[5, 0] = -0.5, -1.0
    found = (-fit).avo.classify(slope=-2, polarity=-1)
    assert (found.background_slope, found.avo_class[5, 0]) == (-2, 3)
    residual = fit.gradient + 2 * fit.intercept
    np.testing.assert_allclose(found.anomaly * found.local_scatter, residual, atol=1e-12)
    for bad in ({"polarity": 0}, {"slope": np.nan}, {"slope": fit.intercept}):
        with pytest.raises(qxr.InputError, match=next(iter(bad))):
            fit.avo.classify(**bad)


@pytest.mark.parametrize(("window", "statistic"), [(None, "rms"), (0.06, "min"), (0.06, "rms")])
def test_classes_survive_extract_and_are_mapped(window, statistic):
    fit = 0.01 * np.sin(100 * background((2, 4, 200), ("inline", "crossline", "time")))  # bounded
    fit = fit.assign_coords(time=0.004 * np.arange(200))
    # A thin sand whose base is the stronger; and a base with its side lobe.
    for crossline, sizes in ((0, [1, -1.2]), (1, [-1, 0.45])):
        for name, size in zip(fit, ODD[3], strict=True):
            fit[name][:, crossline, [100, 104]] = size * np.array(sizes)
    picks = xr.DataArray([0.4, 0.4, 0.4, np.nan], dims="crossline")
    found = qxr.extract(fit.avo.classify(slope=-1), picks, window=window, statistic=statistic)
    assert found.avo_class.values.tolist() == [[3, 5, 0, -1]] * 2
    assert "class_3" in found.avo_class.flag_meanings
    for figure in (qxr.plot(found), qxr.plot(found.avo_class)):
        assert any("class 3" in [t.get_text() for t in a.get_yticklabels()] for a in figure.axes)


def test_avo_by_frequency_draws_every_frequency():
    fit = gathers.flat_angles(gathers.rock()).avf.fst([10, 20, 30, 45]).avo.shuey()
    dots = qxr.plot(fit).axes[0].collections[0]
    assert set(dots.get_array().compressed().round()) == {10, 20, 30, 45}


def test_noise_under_a_mute_is_not_an_anomaly():
    noise = np.random.default_rng(0).normal(size=(40, 16, 400))
    ds = forward.dataset(noise, 0.004, ("cdp", "angle", "time"), angle=np.arange(2, 33, 2))
    fit = ds.where(ds.angle < 5 + 30 * ds.time).avo.shuey().avo.classify()
    assert (fit.avo_class.where(fit.fold < 8, -1) == -1).all()
    assert (fit.avo_class > 0).where((fit.fold >= 8) & (fit.fold < 16)).mean() < 0.03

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

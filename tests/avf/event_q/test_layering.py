"""Q inside known layering: answers, errors, flags, refusals and the picture."""

import numpy as np
import pytest
import xarray as xr

import qxr
from tests.support import forward, layered
from tests.support.checks import coverage, flagged, flags_of
from tests.support.layered import DT, RICKER

IMPEDANCE = 5e6 * np.exp(0.08 * np.random.default_rng(0).normal(size=800))
MODEL = layered.model(IMPEDANCE)
TIE = layered.tie(IMPEDANCE)
TRACE = layered.traces(IMPEDANCE, 15, 40)


def invert(values=TRACE, horizon=None, **options):
    ds = values if isinstance(values, xr.Dataset) else forward.dataset(values, DT)
    defaults = {"wavelet": RICKER, "layering": MODEL, "target": (400, 440)}
    return ds.avf.invert_q(horizon, **{**defaults, **options})


def on_traces(*values):
    return xr.DataArray(np.array(values, float), dims="trace")


def test_exact_logs_give_a_thin_targets_q_within_one_percent():
    impedance = layered.impedances(8)
    values = layered.traces(impedance, 15, 30)
    fit = invert(values, layering=layered.model(impedance), target=(400, 430))
    np.testing.assert_allclose(fit.q, 15, rtol=0.01)
    assert fit.trusted.all()


@pytest.mark.parametrize("in_band", [False, True])
def test_errors_hold_when_logs_and_data_are_wrong(in_band):
    lossy = layered.with_errors(25, 15, 80, 0.1, in_band)
    assert np.sqrt(((lossy.inverse_q - 1 / 15) ** 2).mean()) < 0.012
    assert coverage(lossy, 1 / 15) >= 0.88
    assert lossy.trusted.mean() >= 0.7
    elastic = layered.with_errors(25, np.inf, 80, 0.3, in_band)
    assert coverage(elastic, 0) >= 0.8  # of so few; the benchmark bounds the share trusted
    assert elastic.usable.mean() >= 0.8


def test_every_error_bar_predicts_its_scatter_even_beside_a_mute():
    values = TRACE + 0.1 * TRACE.std() * np.random.default_rng(0).normal(size=(150, TRACE.size))
    values[:, :170] = np.nan
    fit = invert(values, 0.4, base=0.44)
    for name in [name.removesuffix("_std") for name in fit if name.endswith("_std")]:
        assert 0.8 < fit[f"{name}_std"].median() / fit[name].std() < 1.6, name


def test_the_errors_of_a_factor_and_a_scale_far_from_one_predict_their_scatter():
    clean = 900 * layered.traces(IMPEDANCE, 15, 40, factor=0.4)
    noise = 0.1 * clean.std() * np.random.default_rng(0).normal(size=(60, clean.size))
    fit = invert(clean + noise)
    for name in ("impedance_factor", "wavelet_scale"):
        # The scatter of 60 is known to 9%. An error of the logarithm would be 2.5 or 1/900 of it.
        assert 0.75 < fit[f"{name}_std"].median() / fit[name].std() < 1.4, name


@pytest.mark.parametrize("options", [{}, {"layering": TIE, "target": (1400, 1440)}])
def test_the_impedance_the_pick_and_the_wavelet_may_all_be_wrong(options):
    source = forward.wavelet(DT, phase=35)
    values = 900 * layered.traces(IMPEDANCE, 15, 40, factor=0.6, source=source)
    fit = invert(values, on_traces(0.391, 0.4, 0.409), **options)
    near = 0.1 if options else 0.01  # a tie leaves out the multiples from far above
    np.testing.assert_allclose(fit.q, 15, rtol=near)
    np.testing.assert_allclose(fit.impedance_factor, 0.6, rtol=near)
    np.testing.assert_allclose(fit.time_shift, [0.009, 0, -0.009], atol=near / 100)
    np.testing.assert_allclose(fit.phase, 35, rtol=near)
    np.testing.assert_allclose(fit.wavelet_scale, 900, rtol=0.15)
    assert fit.trusted.all()


def test_a_tie_gives_the_wavelet_and_the_time_and_its_wavelet_may_hold_the_targets_loss():
    impedance = np.where(np.arange(800) < 170, IMPEDANCE[170], IMPEDANCE)
    tie = layered.tie(impedance, qxr.attenuate(RICKER, 0.02, 15))
    tie["well_time"] = tie.well_time + 1
    ds = forward.dataset(layered.traces(impedance, 15, 40), DT, start=1).assign(horizon=1.2)
    fit = ds.avf.invert_q(layering=tie, target=(1400, 1440))
    assert fit.horizon == pytest.approx(1.4)
    assert fit.q == pytest.approx(15, rel=0.01)
    assert fit.wavelet_loss == pytest.approx(-0.02 / 15, rel=0.03)
    with pytest.warns(UserWarning, match="not trusted"):
        ds.avf.invert_q(layering=tie.assign(trusted=False), target=(1400, 1440))


@pytest.mark.parametrize("multiples", [True, False])
def test_synthesize_is_inverted_whatever_q_the_model_gives_the_target(multiples):
    def model(q):
        qp = np.where((np.arange(130) >= 60) & (np.arange(130) < 68), q, 90)
        return qxr.layers(vp=IMPEDANCE[:130] / 2000, qp=qp, thickness=[300] + [5] * 128)

    ds = qxr.synthesize(model(15), qxr.ricker(30, DT), time=0.8, multiples=multiples)
    for q in (15, 4, np.inf):
        fit = ds.avf.invert_q(layering=model(q), target=(595, 635))
        assert fit.q == pytest.approx(15, rel=0.01)
        assert fit.wavelet_scale == pytest.approx(1, rel=0.01)
        assert fit.waves == (0 if multiples else 1)


def test_a_loss_as_small_as_the_models_own_error_is_not_trusted():
    impedance = layered.impedances(5)
    lossless, faint = (
        invert(layered.traces(impedance, q, 40), layering=layered.model(impedance))
        for q in (np.inf, 1e4)
    )
    assert abs(lossless.inverse_q).max() < 1e-4  # what wrapped multiples leave in clean data
    assert not faint.trusted.any()


def test_a_plain_convolution_has_no_loss():
    reflectivity = np.tanh(np.diff(np.log(IMPEDANCE)) / 2)
    values = reflectivity @ forward.traces(RICKER, [(np.arange(1, 800) / 1000, 1.0)], DT, 450)
    fit = invert(values, layering=TIE, target=(1400, 1440))
    assert abs(fit.inverse_q) < 1e-3
    assert fit.waves == 2


def test_loss_around_the_target_is_not_laid_to_it():
    values = layered.traces(IMPEDANCE, 15, 40, around=60)
    for upper_q, missing in ((60, 0), (np.inf, 1 / 60)):
        fit = invert(values, upper_q=upper_q)
        assert fit.q == pytest.approx(15, rel=0.02)
        assert fit.background_inverse_q == pytest.approx(missing, abs=5e-4)


def test_a_background_that_noise_hides_is_counted_in_the_error():
    bed = np.where((np.arange(800) >= 400) & (np.arange(800) < 440), 4e6, 5e6)
    clean = layered.traces(bed, 15, 40, around=70)
    noise = 0.3 * clean.std() * np.random.default_rng(0).normal(size=(40, clean.size))
    fit = invert(clean + noise, layering=layered.model(bed))
    assert 0.012 < fit.background_inverse_q_std.median() < 0.018
    assert fit.usable.mean() >= 0.9
    assert coverage(fit, 1 / 15) >= 0.88


def test_the_target_is_stretched_to_its_base():
    inside = (np.arange(800) >= 400) & (np.arange(800) < 440)
    values = layered.propagated(IMPEDANCE, np.where(inside, 0.0015, 0.001), inside / 15)
    fit = invert(values, 0.4, base=on_traces(0.457, 0.46, 0.39))
    np.testing.assert_allclose(fit.q[:2], 15, rtol=0.01)
    np.testing.assert_allclose(fit.time_thickness[:2], 0.06, atol=1e-4)
    assert flagged(fit, "bad_interval").values.tolist() == [False, False, True]


def test_only_samples_that_the_layering_covers_are_fitted():
    short = MODEL.assign_coords(depth=("layer", 2000.0 + np.arange(800))).isel(layer=slice(540))
    holed = MODEL.assign(rho=MODEL.rho.where(MODEL.layer != 540))
    for layering, target in ((short, (2400, 2440)), (holed, (400, 440))):
        assert invert(layering=layering, target=target).q == pytest.approx(15, rel=0.01)


def test_a_band_keeps_out_noise_beyond_it():
    hum = TRACE.std() * np.sin(2 * np.pi * 75 * DT * np.arange(TRACE.size))
    fit = invert(TRACE + hum, fmax=55, fit_phase=False)
    assert fit.q == pytest.approx(15, rel=0.02)
    assert fit.misfit < 0.05
    assert fit.phase == 0


def test_a_trace_that_cannot_be_fitted_is_no_data():
    values = np.tile(TRACE, (6, 1))
    values[1] = 0
    values[2, 210] = np.nan
    values[3, :195] = values[3, 225:] = np.nan
    fit = invert(values, on_traces(0.4, 0.4, 0.4, 0.4, np.nan, 0.89))
    assert flagged(fit, "no_data").values.tolist() == [False] + [True] * 5
    assert fit.inverse_q[1:].isnull().all()


def test_the_wrong_layering_or_polarity_is_not_usable():
    others = 5e6 * np.exp(0.08 * np.random.default_rng(1).normal(size=(10, 800)))
    wrong = invert(layering=layered.model(others))
    assert flagged(wrong, "poor_fit").mean() >= 0.8
    assert not wrong.trusted.any()
    assert not invert(-TRACE).usable


def test_a_fit_that_replaces_the_targets_rock_is_not_converged():
    fit = invert(layered.traces(IMPEDANCE, 15, 40, factor=np.array([[0.3], [0.2]])))
    np.testing.assert_allclose(fit.impedance_factor, [0.3, 0.2], rtol=0.01)
    assert flagged(fit, "not_converged").values.tolist() == [False, True]


def test_an_extreme_loss_is_unresolved_until_it_is_far_beyond_its_error():
    clean = layered.traces(IMPEDANCE, 4, 4)
    noise = clean.std() * np.random.default_rng(0).normal(size=(10, clean.size))
    assert invert(clean, target=(400, 404)).trusted
    assert "unresolved" in flags_of(invert(clean + 0.6 * noise, target=(400, 404)))


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda ds: ds.avf.fst(), {}, "traces"),
        (lambda ds: ds.expand_dims(angle=[5, 30]), {}, "normal incidence"),
        (None, {"method": "linear"}, "exact"),
        (None, {"target": None}, "two depths"),
        (None, {"layering": None}, "pass layering"),
        (None, {"layering": RICKER}, "a tie"),
        (None, {"layering": TIE.drop_vars("vp")}, "needs vp"),
        (None, {"target": (440, 400)}, "deeper"),
        (None, {"target": (780, 900)}, "inside the layering"),
        (None, {"target": (0, 40)}, "inside the layering"),
        (None, {"layering": MODEL.isel(layer=slice(140)), "target": (50, 90)}, "longer logs"),
        (None, {"layering": TIE}, "from 1000.1 to"),
        (None, {"layering": MODEL.assign(vp=MODEL.vp.where(MODEL.layer != 420))}, "no gap"),
    ],
)
def test_what_cannot_be_done_is_refused(change, options, words):
    ds = forward.dataset(TRACE, DT)
    with pytest.raises(qxr.InputError, match=words):
        invert(change(ds) if change else ds, **options)


def test_a_gather_takes_each_angles_wavelet_from_the_tie():
    gain = xr.DataArray([1.0, 2, 4], {"angle": [4, 12, 30]}, "angle")
    gather = (forward.dataset(TRACE, DT) * gain).sel(angle=slice(0, 15))
    options = {"layering": TIE.assign(wavelet=RICKER * gain), "target": (1400, 1440)}
    fit = gather.avf.invert_q(**options)
    assert fit.wavelet_scale[0] == pytest.approx(fit.wavelet_scale[1].item())
    xr.testing.assert_allclose(gather.sel(angle=12).avf.invert_q(**options), fit.sel(angle=12))


@pytest.mark.parametrize("options", [{}, {"layering": TIE, "target": (1400, 1440)}])
def test_the_picture_shows_the_fit_that_was_made(options):
    ds = forward.dataset(-3 * TRACE[None], DT, trace=[7]).assign(wavelet=-RICKER)
    fit = invert(ds, 0.403, wavelet=None, **options)
    (ax,) = qxr.plot(fit, data=ds, layering=options.get("layering", MODEL)).axes
    seen, _, residual = (line.get_xdata() for line in ax.lines[:3])
    assert residual.std() / seen.std() == pytest.approx(fit.misfit.item(), abs=0.01)
    with pytest.raises(qxr.InputError, match="layering="):
        qxr.plot(fit, data=ds)

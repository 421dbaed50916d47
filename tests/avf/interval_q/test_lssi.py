"""Interval Q on offset gathers."""

import numpy as np
import pytest
import xarray as xr

import qxr
from tests.support import forward, scenes
from tests.support.checks import coverage, flagged

H, V, Q = scenes.FOUR_LAYERS
OFFSETS, MODEL = scenes.OFFSETS, scenes.FOUR_LAYER_MODEL


@pytest.fixture(scope="module")
def gather():
    return forward.offset_gather(H, V, Q, OFFSETS)


def test_every_layer_comes_back_under_a_thin_lossy_overburden(gather):
    fit = gather.avf.interval_q(model=MODEL)
    np.testing.assert_allclose(fit.q, Q, rtol=0.02)
    np.testing.assert_allclose(fit.base, np.cumsum(2 * np.array(H) / V))
    assert fit.trusted.all()


def test_the_spectral_ratio_errs_by_xus_factor():
    h, v, q, offsets = [300, 500, 600], [1800, 2200, 2700], [25, 70, 120], np.arange(50, 651, 50)
    data, model = forward.offset_gather(h, v, q, offsets), qxr.layers(vp=[*v, 3000], thickness=h)
    np.testing.assert_allclose(data.avf.interval_q(model=model).q, q, rtol=0.002)
    reference = np.array([forward.ray(h[:1], v[:1], x)[1][0] for x in offsets])
    above, inside = np.array([forward.ray(h[:2], v[:2], x)[1] for x in offsets]).T
    u = 1 / (1 + (above - reference) / inside * 70 / 25)
    for method in ("centroid", "peak", "spectral_ratio"):
        fit = data.avf.interval_q(model=model, method=method)
        np.testing.assert_allclose(fit.q.sel(layer=1), 70 * u, rtol=0.02)
        assert fit.q.sel(layer=0).isnull().all()
    np.testing.assert_allclose(fit.error_factor.sel(layer=1), u, rtol=0.01)
    assert fit.q.sel(layer=1, offset=650) == pytest.approx(318, abs=1)


def test_noise_gives_small_errors_that_the_bars_cover(gather):
    fit = scenes.noisy_gathers(gather, 0.005, 80).avf.interval_q(model=MODEL)
    assert (abs(fit.q / Q - 1).median("cdp") < 0.05).all()
    assert coverage(fit, 1 / Q) >= 0.88


def test_irregular_offsets_mutes_dead_traces_and_crossing_events():
    offsets = np.sort(np.random.default_rng(0).uniform(-1800, 1800, 50))
    ds = forward.offset_gather(H, V, Q, offsets)
    ds = ds.where(ds.time > abs(ds.offset) / 1500)
    ds.amplitude[[20, 27]], ds.amplitude[23] = np.nan, 0
    fit = ds.avf.interval_q(model=MODEL)
    np.testing.assert_allclose(fit.q, Q, rtol=0.02)


def test_the_model_may_vary_along_the_line_and_be_a_little_wrong(gather):
    deeper = forward.offset_gather([260, *H[1:]], V, Q, OFFSETS)
    line = xr.concat([gather, deeper], "cdp").assign_coords(cdp=[1, 2])
    first = xr.DataArray([260.0, 180], {"cdp": [2, 1]})
    model = qxr.layers(vp=1.02 * MODEL.vp, thickness=[first, *H[1:]])
    np.testing.assert_allclose(line.avf.interval_q(model=model).q, [Q, Q], rtol=0.04)


def test_exact_coefficients_do_not_bias_a_quiet_gather():
    model, data = scenes.exact_gather()
    np.testing.assert_allclose(data.avf.interval_q(model=model).q, [25, 70, 120], rtol=0.02)


def test_layers_that_the_gather_does_not_reach_are_flagged(gather):
    fit = gather.sel(time=slice(0, 1.15), offset=slice(0, 500)).avf.interval_q(model=MODEL)
    assert fit.trusted.values.tolist() == [True, True, True, False]
    assert fit.inverse_q[3].isnull()


def test_a_band_may_start_at_zero(gather):
    np.testing.assert_allclose(gather.avf.interval_q(model=MODEL, fmin=0, fmax=60).q, Q, rtol=0.02)


def test_one_offset_cannot_give_the_first_layer():
    fit = forward.offset_gather(H, V, Q, [-100, 100]).avf.interval_q(model=MODEL)
    assert flagged(fit, "unresolved")[0]


def test_flattened_gathers_are_refused_or_flagged(gather):
    flat = gather.avo.nmo(MODEL)
    with pytest.raises(qxr.InputError, match="flattened"):
        flat.avf.interval_q(model=MODEL)
    with pytest.raises(qxr.InputError, match="flattened"):
        flat.avf.interval_q([0.5, 0.9])
    with pytest.warns(UserWarning, match="stretched"):
        flat.avf.invert_q(0.5, wavelet=scenes.RICKER)
    assert flagged(flat.drop_attrs().avf.interval_q(model=MODEL), "bad_interval").all()


@pytest.mark.parametrize("reach", [300, 1200])
def test_the_bias_at_weak_reflectors_is_within_the_error(reach):
    q = np.array([25, 90, 30, 120, 100])
    model = qxr.layers(
        vp=[2000, 2100, 2400, 2500, 3000],
        vs=[900, 1000, 1200, 1300, 1600],
        rho=[2.1, 2.1, 2.2, 2.25, 2.4],
        qp=q,
        qs=q,
        thickness=[250, 400, 500, 600],
    )
    data = qxr.synthesize(model, qxr.ricker(30, 0.002), time=2.0, offset=np.linspace(0, reach, 21))
    for gathers in (data, scenes.noisy_gathers(data[["amplitude"]], 0.005, 20)):
        fit = gathers.avf.interval_q(model=model)
        assert fit.trusted.mean() > 0.5
        wrong = fit.trusted & (abs(fit.inverse_q - 1 / q[:-1]) > 3 * fit.inverse_q_std)
        assert wrong.mean() <= 0.05


def test_a_source_with_a_steep_low_cut_stays_within_the_error():
    h, v, q = [200, 400, 500, 600], [1700, 2100, 2600, 3100], np.array([20, 80, 45, 150])
    source = qxr.ormsby((5, 10, 50, 70), 0.002)
    data = forward.offset_gather(h, v, q, np.arange(0, 801, 40), source=source)
    fit = data.avf.interval_q(model=qxr.layers(vp=[*v, 3600], thickness=h))
    np.testing.assert_allclose(fit.q, q, rtol=0.1)
    assert coverage(fit, 1 / q) == 1


@pytest.mark.parametrize(
    "options",
    [{}, {"fmin": 10, "fmax": 55}, {"reflectivity": [0.12, 0.1, 0.08, 0.08]}],
    ids=["default", "a fixed band", "known coefficients"],
)
def test_a_gather_has_the_same_fit_alone_as_among_unlike_ones(gather, options):
    noisy = [scenes.noisy_gathers(gather, level, 1).squeeze(drop=True) for level in (1e-3, 0.03, 9)]
    unlike = [
        gather,
        *noisy,
        gather * 0,
        gather.where(gather.time < 0.8),
        gather.where(gather.time > gather.offset / 700, 0),
        gather.where(gather.offset < OFFSETS[5]),
        gather.rolling(time=15, center=True).mean(),  # a longer period, and so longer gates
    ]
    line = xr.concat(unlike, "cdp")
    together = line.avf.interval_q(model=MODEL, **options)
    assert together.window_length.max() > 1.2 * together.window_length.min()
    for cdp in range(len(unlike)):
        alone = line.isel(cdp=cdp).avf.interval_q(model=MODEL, **options)
        xr.testing.assert_allclose(alone, together.isel(cdp=cdp), rtol=1e-3, atol=1e-6)

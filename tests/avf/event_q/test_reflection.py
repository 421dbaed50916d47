"""Q from one reflection: right answers on traces that qxr did not make."""

import numpy as np
import pytest
import xarray as xr

import qxr
from tests.support import forward, scenes
from tests.support.checks import flagged
from tests.support.scenes import DT, RICKER


def event(z=1.2, q=20, source=RICKER, time=0.8, dt=DT, **options):
    return forward.dataset(scenes.event(z, q, time, source, dt, **options), dt)


def on_traces(values):
    return xr.DataArray(values, dims="trace")


@pytest.mark.parametrize("dt", [0.002, 0.004])
@pytest.mark.parametrize("kind", ["zero", "mixed", "causal", "spike"])
@pytest.mark.parametrize("form", ["traces", "gaussian", "boxcar", "decimated", "spectra"])
def test_q_from_2_to_200_comes_back_with_picks_5_ms_off(dt, kind, form):
    rng = np.random.default_rng(0)
    q, z = (
        grid.ravel() for grid in np.meshgrid([2, 5, 8, 20, 60, 200.0], [0.6, 0.85, 1.02, 1.2, 1.8])
    )
    source = "spike" if kind == "spike" else forward.wavelet(dt, kind)
    times, errors = 0.8 + rng.uniform(0, dt, q.size), rng.choice([-0.005, 0.005], q.size)
    ds, picks = event(z[:, None], q[:, None], source, times, dt), on_traces(times + errors)
    data = {
        "traces": lambda: ds,
        "gaussian": lambda: ds.avf.fst(),
        "boxcar": lambda: ds.avf.fst(fmin=8, fmax=64, window="boxcar"),
        "decimated": lambda: ds.avf.fst(step=4),
        "spectra": lambda: ds.avf.spectra(picks),
    }[form]()
    fit = data.avf.invert_q(picks, wavelet=source)
    np.testing.assert_allclose(fit.q, q, rtol=0.01)
    np.testing.assert_allclose(fit.impedance_ratio, z, rtol=0.002)
    np.testing.assert_allclose(fit.time_shift, -errors, atol=2e-5)
    assert fit.trusted.all()


@pytest.mark.parametrize("phase", [-70, -15, 40, 80])
@pytest.mark.parametrize("z", [0.8, 1.2])
def test_a_wavelet_out_of_phase_is_measured(phase, z):
    turned = forward.traces(
        RICKER,
        [(0.8, lambda f: forward.coefficient(f, z, 20) * np.exp(1j * np.radians(phase)))],
        DT,
    )
    fit = forward.dataset(turned, DT).avf.invert_q(0.8, wavelet=RICKER)
    assert fit.phase == pytest.approx(phase, abs=0.1)
    assert fit.q == pytest.approx(20, rel=0.01)


def test_a_wavelet_nearly_in_quadrature_is_told_from_other_rocks_that_fit_almost_as_well():
    grids = np.meshgrid([0.8, 0.95, 1.05, 1.2], [10, 40.0], [-86, -80, 80, 86])
    z, q, phase = (grid.reshape(-1, 1) for grid in grids)
    turn = np.exp(1j * np.radians(phase))
    turned = forward.traces(RICKER, [(0.8, lambda f: forward.coefficient(f, z, q) * turn)], DT)
    fit = forward.dataset(turned, DT).avf.invert_q(0.8, wavelet=RICKER)
    np.testing.assert_allclose(fit.q, q.ravel(), rtol=0.01)
    assert fit.trusted.all()


def test_with_no_horizon_the_strongest_event_is_fitted():
    ds = event(time=0.9013) + forward.dataset(forward.traces(RICKER, [(0.3, 0.04)], DT), DT)
    for data in (ds, ds.avf.fst()):
        fit = data.avf.invert_q(wavelet=RICKER)
        assert fit.horizon + fit.time_shift == pytest.approx(0.9013, abs=1e-5)
        assert fit.q == pytest.approx(20, rel=0.01)


def test_upper_q_angle_and_reference_frequency_enter_exactly():
    angles = np.array([0.0, 15, 30, 40])
    ds = event(1.25, 12, upper_q=45, angle=angles[:, None], reference=60).rename(trace="angle")
    ds = ds.assign_coords(angle=angles, reference_frequency=60)
    fit = ds.avf.invert_q(0.8, wavelet=RICKER, upper_q=45)
    np.testing.assert_allclose(fit.q, 12, rtol=1e-4)
    np.testing.assert_allclose(fit.impedance_ratio, 1.25, rtol=1e-5)


def test_each_trace_may_have_its_own_wavelet():
    sources = [forward.wavelet(DT, frequency=f) for f in (12, 30, 55)]
    ds = xr.concat([event(source=source) for source in sources], "cdp").assign_coords(cdp=[7, 8, 9])
    wavelets = xr.concat(sources, "cdp", join="outer", fill_value=0).assign_coords(cdp=[7, 8, 9])
    fit = ds.avf.invert_q(0.8, wavelet=wavelets.isel(cdp=[2, 0]))
    np.testing.assert_allclose(fit.q, [20, np.nan, 20], rtol=1e-3)


def coefficients(f, z, q, reference=30.0, **options):
    values = forward.coefficient(f, z, q, reference=reference, **options)
    return xr.Dataset(
        {"rpp": ("frequency", values)}, {"frequency": f, "reference_frequency": reference}
    )


@pytest.mark.parametrize(
    ("method", "q", "speed"),
    [("linear", 10.512, 1881.8), ("second_order", 10.042, 1789.4), ("exact", 10, 1800)],
)
def test_innanens_example_gives_its_check_values(method, q, speed):
    fit = coefficients([10, 60], 1.2, 10, reference=100).avf.invert_q(method=method)
    assert fit.q == pytest.approx(q, abs=6e-4)
    assert 1500 * fit.impedance_ratio == pytest.approx(speed, abs=0.06)
    assert abs(fit.inverse_q - 0.1) <= 1.001 * fit.inverse_q_std


@pytest.mark.parametrize("form", ["traces", "rpp"])
def test_each_order_of_the_series_is_closer_at_an_angle_under_loss(form):
    options = {"angle": 20, "upper_q": 80}
    ds = (
        event(1.1, 15, time=0.803, **options)
        if form == "traces"
        else coefficients([8, 20, 45, 70], 1.1, 15, **options)
    )
    ds = ds.assign_coords(angle=20)
    errors = [
        abs(ds.avf.invert_q(0.8, wavelet=RICKER, method=method, upper_q=80).q / 15 - 1)
        for method in ("linear", "second_order")
    ]
    assert errors[1] < errors[0] / 2 < 0.05


@pytest.mark.parametrize("form", ["traces", "cube"])
def test_a_thin_layer_comes_back_whole(form):
    rng = np.random.default_rng(0)
    grids = np.meshgrid([0.02, 0.033, 0.06], [8, 15, 30.0], [0.8, 1.2], [0.85, 1.25])
    h, q, z, z_base = (grid.reshape(-1, 1) for grid in grids)
    values = forward.traces(
        RICKER, [(0.8, lambda f: forward.layer_response(f, z, q, h, z_base))], DT
    )
    ds = forward.dataset(values, DT)
    top, base = (on_traces(t + rng.uniform(-0.004, 0.004, h.size)) for t in (0.8, 0.8 + h.ravel()))
    fit = (ds if form == "traces" else ds.avf.fst()).avf.invert_q(top, base=base, wavelet=RICKER)
    np.testing.assert_allclose(fit.q, q.ravel(), rtol=0.01)
    np.testing.assert_allclose(fit.time_thickness, h.ravel(), atol=1e-5)
    np.testing.assert_allclose(fit.base_impedance_ratio, z_base.ravel(), rtol=0.002)
    assert fit.trusted.all()


def test_a_target_under_a_lossy_overburden_in_field_units():
    source = 7300 * forward.wavelet(DT, "mixed")
    target = forward.lossy(1, 0.6 / 60)
    events = [
        (0.4006, 0.2),
        (1.0006, lambda f: target(f) * forward.coefficient(f, 0.85, 15, upper_q=60)),
    ]
    ds = forward.dataset(forward.traces(source, events, DT), DT)
    arriving = qxr.attenuate(ds.avf.wavelet(0.4006, reflectivity=0.2), 0.6, 60)
    fit = ds.avf.invert_q(1.0, wavelet=arriving, upper_q=60)
    assert fit.q == pytest.approx(15, rel=0.03)
    assert fit.trusted


def test_a_fault_of_one_trace_gives_nan_and_a_flag():
    ds = xr.concat([event()] * 7, "trace")
    ds.amplitude[1], ds.amplitude[2], ds.amplitude[3, 395:] = np.nan, 0, np.nan
    ds.amplitude[6] *= 1e4
    picks = on_traces([0.8, 0.8, 0.8, 0.8, np.nan, 9.0, 0.8])
    for data in (ds, ds.avf.fst()):
        fit = data.avf.invert_q(picks, wavelet=RICKER)
        assert fit.trusted.values.tolist() == [True] + [False] * 6
        assert fit.inverse_q[1:].isnull().all()
        assert flagged(fit, "no_data")[1:6].all()
        assert flagged(fit, "wavelet_scale")[6]


def test_negative_loss_is_not_clipped():
    fit = event(q=-30).avf.invert_q(0.8, wavelet=RICKER)
    assert fit.inverse_q == pytest.approx(-1 / 30, rel=1e-3)
    assert fit.q.isnull()
    assert flagged(fit, "not_significant")


@pytest.mark.parametrize(
    ("data", "options", "cure"),
    [
        (lambda ds: ds, {"wavelet": None}, "read_wavelet"),
        (lambda ds: ds, {"wavelet": forward.wavelet(0.004)}, "dt=0.002"),
        (lambda ds: ds, {"wavelet": RICKER.values}, "DataArray on 'lag'"),
        (lambda ds: ds, {"horizon": 800}, "seconds"),
        (lambda ds: ds, {"fmax": 400}, "Nyquist"),
        (lambda ds: ds, {"fmin": 150, "fmax": 200}, "widen"),
        (lambda ds: ds, {"base": 0.7}, "swap"),
        (lambda ds: ds, {"base": 0.9, "method": "linear"}, "exact"),
        (lambda ds: ds, {"upper_q": 0}, "above 0"),
        (lambda ds: ds.avf.stockwell(fmax=60), {}, "fst"),
        (lambda ds: ds.avf.fst().drop_attrs(), {}, "window"),
        (lambda ds: ds.avf.spectra(0.5), {}, "another horizon"),
    ],
)
def test_bad_input_names_its_cure(data, options, cure):
    with pytest.raises(qxr.InputError, match=cure):
        data(event()).avf.invert_q(**{"horizon": 0.8, "wavelet": RICKER, **options})

"""Q from one reflection: each cause of a flag, alone, beside a case that just escapes it."""

import numpy as np
import pytest
import xarray as xr

from qxr.kernels.event_q.estimates import from_named
from qxr.kernels.event_q.observations import Coefficients
from qxr.kernels.event_q.reflection import problem
from tests.support import forward
from tests.support.checks import flagged
from tests.support.scenes import DT, RICKER, event, noisy


def column(*values):
    return np.array(values, float)[:, None]


def on_traces(*values):
    return xr.DataArray(np.array(values, float), dims="trace")


def invert(data, horizon=0.8, wavelet=RICKER, **options):
    data = data if isinstance(data, xr.Dataset) else forward.dataset(data, DT)
    return data.avf.invert_q(horizon, wavelet=wavelet, **options)


def layer(thickness=0.04, z_base=0.85):
    return forward.traces(
        RICKER, [(0.8, lambda f: forward.layer_response(f, 1.2, 15, thickness, z_base))], DT
    )


def beside(strength, gap):
    """The default event, whose coefficient is 0.09, and a neighbour this many times as strong."""
    return event() + forward.traces(RICKER, [(0.8 + gap, 0.09 * strength)], DT)


def where(fit, meaning):
    return flagged(fit, meaning).values.tolist()


def test_a_base_above_its_top_is_a_bad_interval():
    fit = invert(layer(), base=on_traces(0.84, 0.8, 0.78))
    assert where(fit, "bad_interval") == [False, True, True]
    assert fit.inverse_q[1:].isnull().all()


@pytest.mark.parametrize("form", ["traces", "spectra"])
def test_an_unknown_base_upper_q_angle_or_wavelet_is_no_data(form):
    ds = forward.dataset(np.tile(layer(), (5, 1)), DT)
    ds = ds if form == "traces" else ds.avf.spectra(0.8).drop_vars("resolved")
    fit = invert(
        ds.assign_coords(angle=on_traces(0, 0, 0, np.nan, 0)),
        base=on_traces(0.84, np.nan, 0.84, 0.84, 0.84),
        upper_q=on_traces(np.inf, np.inf, np.nan, np.inf, np.inf),
        wavelet=RICKER * on_traces(1, 1, 1, 1, np.nan),
    )
    assert where(fit, "no_data") == [False, True, True, True, True]
    assert fit.q[0] == pytest.approx(15, rel=0.01)


@pytest.mark.parametrize("form", ["traces", "cube"])
def test_a_chunk_with_no_pick_on_its_traces_is_no_data(form):
    ds = forward.dataset(np.tile(event(), (3, 1)), DT).chunk(trace=1)
    fit = invert(ds if form == "traces" else ds.avf.fst(), on_traces(0.8, np.nan, 9)).compute()
    assert where(fit, "no_data") == [False, True, True]


def test_a_pick_off_the_cube_is_no_data():
    cube = forward.dataset(layer(), DT).avf.fst().sel(time=slice(0.79, 0.85))
    fit = invert(cube, on_traces(0.8, 0.786, 0.8), base=on_traces(0.84, 0.84, 0.854))
    assert where(fit, "no_data") == [False, True, True]


def test_a_mute_through_the_top_or_the_base_is_no_data():
    values = np.tile(layer(thickness=0.12), (3, 1))
    values[1, :400] = np.nan
    values[2, 460:] = np.nan
    assert where(invert(values, base=0.92), "no_data") == [False, True, True]


def test_a_coefficient_at_one_frequency_is_no_data():
    f = np.array([10.0, 30, 60])
    rpp = forward.coefficient(f, 1.2, 20) * np.array([[1, np.nan, 1], [1, np.nan, np.nan]])
    fit = xr.Dataset({"rpp": (("trace", "frequency"), rpp)}, {"frequency": f}).avf.invert_q()
    assert where(fit, "no_data") == [False, True]
    assert fit.q[0] == pytest.approx(20)


@pytest.mark.parametrize(
    ("values", "options"),
    [
        pytest.param(lambda: event(z=column(10, 15)), {}, id="strong top"),
        pytest.param(lambda: layer(z_base=column(8, 20)), {"base": 0.84}, id="strong base"),
        pytest.param(lambda: event(q=column(1.3, 0.8)), {"fit_phase": False}, id="Q under 1"),
        pytest.param(lambda: event(z=column(1.002, 1.0005), q=np.inf), {}, id="faint"),
    ],
)
def test_a_solution_unlike_any_rock_blames_the_wavelets_scale(values, options):
    fit = invert(values(), **options)
    assert where(fit, "wavelet_scale") == [False, True]
    assert (fit.misfit < 1e-3).all()


def test_an_event_too_far_from_its_pick_is_not_converged():
    fit = invert(event(), on_traces(0.817, 0.822), fit_phase=False)
    np.testing.assert_allclose(fit.time_shift, [-0.017, -0.022], atol=1e-5)
    assert where(fit, "not_converged") == [False, True]


def test_a_base_too_far_from_its_pick_is_not_converged():
    fit = invert(layer(thickness=0.08), base=on_traces(0.898, 0.902))
    np.testing.assert_allclose(fit.time_thickness, 0.08, atol=1e-5)
    assert where(fit, "not_converged") == [False, True]


def test_a_fit_that_runs_out_of_steps_is_not_converged(monkeypatch):
    monkeypatch.setattr(problem, "_ITERATIONS", 2)
    fit = invert(event(q=column(20, 1.5)), fit_phase=False)
    assert np.isclose(fit.q, [20, 1.5], rtol=1e-4).tolist() == [True, False]
    assert where(fit, "not_converged") == [False, True]


def solve_from_the_truth(phase, thickness):
    """The fit of a layer's own coefficient, begun at the answer: no pick leads a fit to these."""
    f = np.arange(5.0, 60)
    rpp = forward.layer_response(f, 1.2, 15, thickness, 0.85) * np.exp(1j * np.radians(phase))
    settings = problem.ReflectionSettings("exact", 30, layered=True, fit_phase=True, fit_shift=True)
    seen = Coefficients(f, rpp[None], np.ones((1, f.size), complex), np.zeros(1), np.array([0.004]))
    truth = {"impedance_ratio": 1.2, "inverse_q": 1 / 15, "base_impedance_ratio": 0.85}
    truth |= {"time_shift": 0, "phase": min(phase, 90), "time_thickness": thickness}
    x = from_named(settings.names, truth)
    solution = problem.ReflectionProblem(seen, np.zeros(1), np.zeros(1), settings).solve(x[None])
    assert solution.misfit < 1e-4
    return solution


def test_a_phase_on_its_limit_or_a_layer_turned_over_is_not_converged():
    assert not solve_from_the_truth(phase=89, thickness=0.008).failed
    assert solve_from_the_truth(phase=90.0001, thickness=0.008).failed
    assert solve_from_the_truth(phase=0, thickness=-0.008).failed


def test_a_weak_neighbour_in_clean_data_is_a_poor_fit_and_then_interference():
    fit = invert(beside(column(0.01, 0.05, 0.15), 0.035))
    assert (fit.misfit < 0.15).all()
    assert where(fit, "poor_fit") == [False, True, True]
    assert where(fit, "interference") == [False, False, True]


def test_a_large_residual_is_flagged_though_it_does_not_stand_out_from_the_noise():
    mild, heavy = (invert(noisy(event(), level, 100), fit_phase=False) for level in (0.1, 0.6))
    for meaning in ("poor_fit", "interference"):
        assert not flagged(mild, meaning).any()
        assert flagged(heavy, meaning).mean() > 0.6


def test_spectra_that_a_neighbour_leaks_into_are_interference():
    spectra = forward.dataset(beside(1, np.array([0.3, 0.04])), DT).avf.spectra(0.8)
    assert where(invert(spectra), "interference") == [False, True]


def test_much_loss_is_unresolved_once_noise_lets_a_phase_error_explain_it():
    clear, hidden = (invert(noisy(event(z=1, q=10), level, 100)) for level in (0.02, 0.05))
    assert clear.trusted.all()
    assert flagged(hidden, "unresolved").mean() > 0.3


def test_a_dimension_may_be_called_column():
    ds = forward.dataset(event(q=column(10, 20)), DT, ("column", "time"))
    np.testing.assert_allclose(invert(ds).q, [10, 20], rtol=1e-3)

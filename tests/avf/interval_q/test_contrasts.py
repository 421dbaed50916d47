"""A contrast in Q: counted as error, or corrected where the coefficients are known."""

import numpy as np
import pytest
import xarray as xr

import qxr
from tests.support import forward, scenes
from tests.support.checks import coverage

PICKS = [0.5, 0.9]
IMPEDANCE, LOSSY = [2000, 2400, 3000], [np.inf, 25, np.inf]
TRACE, COEFFICIENTS = scenes.contrasting(IMPEDANCE, LOSSY)


@pytest.mark.parametrize("method", ["lssi", "centroid", "peak"])
@pytest.mark.parametrize("noise", [0.001, 0.003, 0.01])
def test_the_error_holds_the_bias_and_is_not_much_wider(method, noise):
    fit = scenes.noisy(TRACE, noise, 100).avf.interval_q(PICKS, method=method)
    assert coverage(fit, 1 / 25) >= 0.88
    assert (fit.inverse_q_std / fit.inverse_q).median() <= 0.2


def test_a_weak_reflection_widens_the_error():
    trace, _ = scenes.contrasting([2000, 2060, 3400], LOSSY)
    fit = scenes.noisy(trace, 0.003, 100).avf.interval_q(PICKS, method="centroid")
    strong = scenes.noisy(TRACE, 0.003, 100).avf.interval_q(PICKS, method="centroid")
    assert fit.inverse_q.median() > 1.25 / 25
    assert fit.inverse_q_std.median() > 2 * strong.inverse_q_std.median()
    assert coverage(fit, 1 / 25) >= 0.88


@pytest.mark.parametrize("pool", [None, {"trace": 5}, "all"])
def test_layers_are_covered_beside_lossy_neighbours_and_corrected_together(pool):
    q = np.array([np.inf, 25, 100, 40, np.inf])
    trace, known = scenes.contrasting([2000, 2300, 2600, 3100, 2600], q)
    ds, picks = scenes.noisy(trace, 0.002, 30), [0.5, 0.9, 1.3, 1.7]
    plain = ds.avf.interval_q(picks, pool=pool, method="centroid")
    assert plain.inverse_q.sel(layer=1).median() < 0.75 / 100
    assert coverage(plain, 1 / q[1:-1]) >= 0.95
    fit = ds.avf.interval_q(picks, pool=pool, method="centroid", reflectivity=known)
    np.testing.assert_allclose(np.median(fit.q.values.reshape(-1, 3), axis=0), q[1:-1], rtol=0.04)
    assert fit.inverse_q_std.mean() < 0.6 * plain.inverse_q_std.mean()


@pytest.mark.parametrize("q", [[25, 25, 25], [40, 120, 40]])
def test_the_error_allows_for_loss_beyond_the_horizons(q):
    trace, known = scenes.contrasting(IMPEDANCE, q)
    fit = scenes.noisy(trace, 0.005, 100).avf.interval_q(PICKS, reflectivity=known)
    assert coverage(fit, 1 / q[1]) >= 0.88


def test_coefficients_may_be_a_model_or_vary_and_be_lazy(no_compute):
    ds = scenes.noisy(TRACE, 0.003, 4)
    wanted = ds.avf.interval_q(PICKS, reflectivity=COEFFICIENTS).inverse_q
    model = qxr.layers(vp=[2000] * 3, rho=IMPEDANCE)
    xr.testing.assert_allclose(ds.avf.interval_q(PICKS, reflectivity=model).inverse_q, wanted)
    maps = xr.DataArray(np.tile(COEFFICIENTS, (4, 1)), dims=("trace", "horizon"))
    maps[3] = np.nan
    with no_compute():
        fit = ds.chunk(trace=2).avf.interval_q(PICKS, reflectivity=maps.chunk(trace=3))
    np.testing.assert_allclose(fit.inverse_q[:3], wanted[:3])
    np.testing.assert_allclose(fit.inverse_q[3], ds.avf.interval_q(PICKS).inverse_q[3])


@pytest.mark.parametrize(
    ("given", "cure"),
    [
        (0.1, "each of the 2 horizons"),
        ([9, 11], "between -1 and 1"),
        (["a", "b"], "number or a DataArray"),
        ([xr.DataArray(0.1j), 0.1], "real"),
        (qxr.layers(vp=IMPEDANCE), "densities"),
        (qxr.layers(vp=[2000, 2400], rho=[2, 2.2]), "3 layers"),
    ],
)
def test_bad_coefficients_name_their_cure(given, cure):
    with pytest.raises(qxr.InputError, match=cure):
        scenes.pair(40).avf.interval_q(PICKS, reflectivity=given)


def test_lossless_rock_beside_lossy_rock_is_not_significant():
    trace, _ = scenes.contrasting([3000, 2400, 2000], [60, np.inf, 60])
    assert scenes.noisy(trace, 0.003, 100).avf.interval_q(PICKS).trusted.mean() <= 0.05


@pytest.fixture(scope="module")
def exact():
    """A model, its Q, and noisy gathers whose coefficients are Zoeppritz's with loss."""
    h, q, offsets = [400, 500, 600], np.array([25, 90, 35, np.inf]), np.linspace(0, 600, 13)
    vp, vs, rho = [2000, 2200, 2500, 2900], [900, 1000, 1200, 1400], [2.0, 2.1, 2.2, 2.3]
    f, events = np.linspace(0, 250, 126), []
    for k in range(3):
        media = [(vp[j], vs[j], rho[j], q[j], q[j]) for j in (k, k + 1)]
        rays = [forward.ray(h[: k + 1], vp[: k + 1], x) for x in offsets]
        angles = [np.degrees(np.arcsin(p * vp[k])) for p, _ in rays]
        sizes = [[forward.viscoelastic(*media, a, one)[0] for one in f[:60]] for a in angles]
        legs = np.array([t for _, t in rays])
        path = forward.lossy(1.0, (legs / q[: k + 1]).sum(axis=1)[:, None])

        def response(g, sizes=sizes, path=path):
            return path(g) * np.array([np.interp(g, f[1:60], size[1:]) for size in sizes])

        events.append((legs.sum(axis=1), response))
    values = forward.traces(scenes.RICKER, events, scenes.DT)
    gather = forward.dataset(values, scenes.DT, ("offset", "time"), offset=offsets)
    model = qxr.layers(vp=vp, vs=vs, rho=rho, thickness=h)
    return model, q[:-1], scenes.noisy_gathers(gather, 0.005, 10)


def test_lssi_covers_the_bias_and_a_model_with_densities_removes_it(exact):
    model, q, gathers = exact
    plain, fit = (gathers.avf.interval_q(model=m) for m in (model.drop_vars("rho"), model))
    assert (fit.inverse_q_std < 0.6 * plain.inverse_q_std).sel(layer=1).all()
    assert coverage(plain, 1 / q) >= 0.88
    np.testing.assert_allclose(fit.q.median("cdp")[1:], q[1:], rtol=0.03)
    assert coverage(fit, 1 / q) >= 0.88


def test_coefficients_given_for_a_gather_serve_as_densities_do(exact):
    model, _, gathers = exact
    z, gather = (model.vp * model.rho).values, gathers.isel(cdp=0)
    known = np.diff(z) / (z[1:] + z[:-1])
    for method in ("lssi", "centroid"):
        fit = gather.avf.interval_q(model=model.drop_vars("rho"), reflectivity=known, method=method)
        xr.testing.assert_allclose(fit, gather.avf.interval_q(model=model, method=method))

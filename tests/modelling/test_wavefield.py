"""Whole wavefields, spreading and VSPs, against a peer, closed forms and physical laws."""

import numpy as np
import pytest
import xarray as xr

import qxr
from tests.support import forward, peer_wavefield

DT = 0.004
RICKER = qxr.ricker(25, DT)
BEDS = [
    [150, 2200, 1000, 2100, 60, 40],
    [12, 1900, 1200, 1950, 25, 40],
    [200, 2700, 1400, 2250, 80, 60],
    [0, 3200, 1800, 2400, 100, 80],
]
WATER, ROCK = [300, 1500, 0, 1000, np.inf, np.inf], [300, 1900, 900, 2000, np.inf, np.inf]


def model_of(rows, **options):
    thickness, vp, vs, rho, qp, qs = np.transpose(rows)
    return qxr.layers(vp=vp, vs=vs, rho=rho, qp=qp, qs=qs, thickness=thickness[:-1], **options)


def whole(model, offset, time=1.6, **options):
    return qxr.synthesize(
        model, RICKER, time=time, offset=offset, multiples=True, **options
    ).amplitude


def difference(found, true):
    return np.linalg.norm(found - true, axis=-1) / np.linalg.norm(true, axis=-1)


@pytest.mark.parametrize(
    "rows",
    [[WATER, *BEDS], [ROCK, *BEDS], [ROCK, BEDS[0], [40, 1600, 0, 1100, 90, np.inf], *BEDS[2:]]],
    ids=["water", "rock", "buried fluid"],
)
def test_gathers_match_the_peers(rows):
    pytest.importorskip("pygrt")
    offsets, clear = np.array([100.0, 400, 800, 1200]), np.s_[:, 50:350]
    peer = peer_wavefield.gather(rows, RICKER, offsets, 400)
    peer -= peer_wavefield.direct_wave(rows[0][1], RICKER, offsets, 400)
    own = whole(model_of(rows, reference_frequency=peer_wavefield.TOP), offsets, 399 * DT).values
    assert difference(own[clear], peer[clear]).max() < 0.02


@pytest.mark.parametrize("height", [3, 400])
@pytest.mark.parametrize("start", [0, 0.3])
def test_a_contrast_in_density_alone_gives_an_image_source(height, start):
    model = qxr.layers(vp=1500, rho=[1000, 3000], thickness=[height])
    offsets, time = np.array([0, 500, 1500]), start + DT * np.arange(300)
    distance = np.hypot(offsets, 2 * height)[:, None]
    shape = (np.pi * 25 * (time - distance / 1500)) ** 2
    true = 0.5 * (1 - 2 * shape) * np.exp(-shape)
    np.testing.assert_allclose(whole(model, offsets, time) * distance, true, atol=5e-4)


@pytest.mark.parametrize("top", [{}, {"epsilon": 0.12, "delta": -0.06}], ids=["isotropic", "VTI"])
def test_one_vti_interface_gives_its_coefficients_at_long_range(top):
    lower = {"epsilon": 0.2, "delta": 0.15}
    anisotropy = {name: [top.get(name, 0), value] for name, value in lower.items()}
    rocks = {"vp": [3000, 3300], "vs": [1500, 1900], "rho": [2.1, 2.5], "qp": [np.inf, 30]}
    model = qxr.layers(**rocks, **anisotropy, thickness=[6000])
    angles = np.array([0, 10, 20, 30.0])
    # A ray leaves its phase angle by tan⁻¹(v′/v). This is Thomsen's exact velocity.
    epsilon, delta, f = top.get("epsilon", 0), top.get("delta", 0), 0.75

    def speed(theta):
        s = np.sin(theta) ** 2
        root = (1 + 2 * epsilon * s / f) ** 2 - 2 * (epsilon - delta) * np.sin(2 * theta) ** 2 / f
        return np.sqrt(1 + epsilon * s - f / 2 + f / 2 * np.sqrt(root))

    theta = np.deg2rad(angles)
    ray = theta + np.arctan((speed(theta + 1e-5) - speed(theta - 1e-5)) / 2e-5 / speed(theta))
    gather = whole(model, 12000 * np.tan(ray), 5.0)
    tone = np.exp(-2j * np.pi * 30 * gather.time.values)
    source = abs(RICKER.values @ np.exp(-2j * np.pi * 30 * RICKER.lag.values))
    found = abs(gather.values @ tone) / source * 12000 / np.cos(ray)
    true = abs(model.avo.reflectivity(angles, frequency=30).rpp).squeeze()
    np.testing.assert_allclose(found, true, rtol=0.01)


def test_buried_vti_layers_act_as_the_thin_beds_that_they_stand_for():
    # Backus's averages of two rocks in equal parts.
    vp, vs, rho = np.array([[2200, 3400], [900, 2100], [2100, 2400]], float)
    mu, modulus = rho * vs**2, rho * vp**2
    c33, c55, lame = 1 / np.mean(1 / modulus), 1 / np.mean(1 / mu), modulus - 2 * mu
    c13 = c33 * np.mean(lame / modulus)
    c11 = np.mean(modulus - lame**2 / modulus) + c13**2 / c33
    averaged = qxr.layers(
        vp=[1500, np.sqrt(c33 / rho.mean()), 3000],
        vs=[0, np.sqrt(c55 / rho.mean()), 1600],
        rho=[1000, rho.mean(), 2300],
        epsilon=[0, (c11 - c33) / (2 * c33), 0],
        delta=[0, ((c13 + c55) ** 2 - (c33 - c55) ** 2) / (2 * c33 * (c33 - c55)), 0],
        thickness=[300, 100],
    )
    pair = [[0.1, *rock, np.inf, np.inf] for rock in zip(vp, vs, rho, strict=True)]
    thin = model_of([WATER, *pair * 500, [0, 3000, 1600, 2300, np.inf, np.inf]])
    true = whole(thin, [200, 700], 1.0).values
    assert difference(whole(averaged, [200, 700], 1.0).values, true).max() < 0.02
    isotropic = averaged.assign(epsilon=0, delta=0)
    assert difference(whole(isotropic, [200, 700], 1.0).values, true).max() > 0.1


@pytest.mark.parametrize("mode", ["pp", "ps"])
def test_spread_primaries_are_the_wavefield_of_deep_weak_reflectors(mode):
    model = qxr.layers(
        vp=[2000, 2060, 2120], vs=[1000, 1030, 1060], rho=[2, 2.1, 2.2], qp=150, qs=200,
        thickness=[2500, 1200],
    )  # fmt: skip
    options = {"time": 6.0, "offset": [1000, 2000], "mode": mode}
    rays = qxr.synthesize(model, RICKER, spreading=True, **options).amplitude.values
    assert difference(rays, whole(model, **options).values).max() < 0.04


@pytest.mark.parametrize("where", [{"offset": [0, 600, 1200]}, {"angle": [0, 15, 30]}], ids=str)
def test_correct_spreading_undoes_spreading(where):
    model = qxr.layers(vp=[1800, 2400, 2600], rho=[2, 2.1, 2.4], thickness=[700, 600])
    plain, spread = (
        qxr.synthesize(model, qxr.ricker(40, 0.002), time=1.8, spreading=s, **where)
        for s in (False, True)
    )
    plain, spread = (ds.avo.nmo(model) if "offset" in where else ds for ds in (plain, spread))
    restored = spread.avo.correct_spreading(model)
    at = {"time": 1400 / 1800 + 0.5, "method": "nearest"}
    np.testing.assert_allclose(restored.amplitude.sel(**at), plain.amplitude.sel(**at), rtol=0.01)


def test_a_wavefield_is_the_same_for_one_model_or_many_and_lazy():
    models = model_of([WATER, *BEDS]).assign(qp=xr.DataArray([20.0, np.nan, 80], dims="case"))
    lazy = whole(models.chunk(case=1), [0, 500], 0.8)
    assert lazy.chunks
    assert lazy.isel(case=1).isnull().all()
    np.testing.assert_allclose(lazy[2], whole(models.isel(case=2), [0, 500], 0.8), atol=1e-12)


@pytest.mark.parametrize("multiples", [False, True])
@pytest.mark.parametrize("spreading", [False, True])
def test_a_vsp_holds_each_path_with_its_own_coefficients_and_spreading(multiples, spreading):
    model = qxr.layers(vp=[2000, 4000, 1600], thickness=[300, 400])
    top, base = 1 / 3, -3 / 7  # coefficients of pressure, from above
    depths, time = [500, 100, 900], DT * np.arange(180)
    # Each path's time, strength in particle velocity, and Σ v ds/v₀.
    paths = {
        100: [(0.05, 1, 100), (0.25, -top, 500), (0.45, -(1 - top**2) * base, 2100)],
        500: [(0.2, 1 - top, 700), (0.3, -(1 - top) * base, 1500)],
        900: [(0.375, (1 - top) * (1 - base), 1260)],
    }
    paths[100], echoing = paths[100][:2], {**paths, 100: paths[100][2:]}
    found = qxr.synthesize(
        model, RICKER, time=time, receiver_depth=depths, multiples=multiples, spreading=spreading
    )
    for depth in depths:
        events = [*paths[100]] if depth == 100 else []
        for n in range(5 if multiples else 1):
            events += [
                (t + 0.2 * n, a * (-top * base) ** n, L + 1600 * n) for t, a, L in echoing[depth]
            ]
        events = [(t, a / (L if spreading else 1)) for t, a, L in events]
        true = forward.traces(RICKER, events, DT, time.size)
        np.testing.assert_allclose(
            found.amplitude.sel(receiver_depth=depth), true, atol=1e-3 * abs(true).max()
        )


def test_the_direct_wave_of_a_vsp_has_lost_what_its_q_says():
    model = qxr.layers(vp=[2000], qp=[40])
    found = qxr.synthesize(model, RICKER, time=1.0, receiver_depth=1000).amplitude

    def loss(f):
        return np.exp(-2j * np.pi * f * forward.loss_law(f) * 0.5 / 40)

    np.testing.assert_allclose(found, forward.traces(RICKER, [(0.5, loss)], DT, 251), atol=1e-4)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"receiver_depth": [-5, 10]}, "above it"),
        ({"receiver_depth": [10], "offset": [0]}, "not both"),
        ({"offset": [100], "multiples": True, "mode": "ps"}, "isotropic solid"),
    ],
)
def test_what_cannot_be_modelled_is_refused(options, cause):
    with pytest.raises(qxr.InputError, match=cause):
        qxr.synthesize(model_of([WATER, *BEDS]), RICKER, time=1.0, **options)


@pytest.mark.parametrize(
    ("thickness", "options", "limit"),
    [
        (300, {"time": 1500, "offset": [50, 1500], "multiples": True}, "the limit is 5e"),
        (300, {"time": 2, "offset": [1e10], "multiples": True}, "the limit is 5e"),
        (1e-7, {"time": 2, "offset": [100], "multiples": True}, "the limit is 5e"),
        (300, {"time": 1e9}, "the limit is 1,000,000"),
        (300, {"time": [1e6, 1e6 + 0.004], "receiver_depth": [100]}, "the limit is 1,000,000"),
        (1e10, {"time": 2, "multiples": True}, "the limit is 1,000,000"),
    ],
)
def test_an_absurd_size_is_refused_with_the_limit(thickness, options, limit):
    model = qxr.layers(vp=[1500, 2400, 2000], vs=[0, 1000, 1300], thickness=[thickness, 700])
    with pytest.raises(qxr.InputError, match=limit):
        qxr.synthesize(model, qxr.ricker(30, 0.004), **options)

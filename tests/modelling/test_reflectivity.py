"""Exact coefficients, against a peer, conservation of energy and a separate solver."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import qxr
from tests.support import forward

WAVES = ("rpp", "rps", "tpp", "tps")
ANGLES = np.arange(0, 89, 4.0)
solids = st.tuples(st.floats(1500, 6000), st.floats(0.2, 0.7), st.floats(1000, 3000))
solids = solids.map(lambda rock: (rock[0], rock[0] * rock[1], rock[2]))
fluids = st.tuples(st.floats(1000, 2000), st.just(0.0), st.floats(700, 1200))
pytestmark = pytest.mark.filterwarnings("ignore:Near and past the critical angle")


def exact(upper, lower, angle=ANGLES, frequency=None, **more):
    properties = dict(
        zip(("vp", "vs", "rho", "qp", "qs"), zip(upper, lower, strict=True), strict=False)
    )
    return (
        qxr.layers(**properties, **more)
        .avo.reflectivity(angle, frequency=frequency, waves=WAVES)
        .isel(interface=0)
    )


@given(upper=solids, lower=solids)
def test_elastic_coefficients_match_bruges(upper, lower):
    peer = pytest.importorskip("bruges.reflection")
    model = qxr.layers(
        **dict(zip(("vp", "vs", "rho"), zip(upper, lower, strict=True), strict=True))
    )
    theirs = peer.zoeppritz_rpp(*upper, *lower, ANGLES)
    np.testing.assert_allclose(model.avo.reflectivity(ANGLES).rpp[0], theirs, atol=1e-9)
    np.testing.assert_allclose(exact(upper, lower).rpp, theirs, atol=1e-9)


@given(upper=solids | fluids, lower=solids | fluids)
def test_energy_is_conserved(upper, lower):
    r, p = exact(upper, lower), np.sin(np.radians(ANGLES)) / upper[0]
    media = [(upper[0], upper[2]), upper[1:], (lower[0], lower[2]), lower[1:]]
    flux = [rho * v * np.sqrt(1 - (p * v) ** 2 + 0j).real for v, rho in media]
    total = sum(each * abs(r[wave]) ** 2 for each, wave in zip(flux, WAVES, strict=True))
    np.testing.assert_allclose(total / flux[0], 1, atol=1e-9)


@given(upper=solids, lower=solids, q=st.tuples(*[st.floats(4, 300)] * 4), f=st.floats(2, 150))
def test_lossy_coefficients_match_a_matrix_solve(upper, lower, q, f):
    upper, lower = (*upper, *q[:2]), (*lower, *q[2:])
    expected = np.array([forward.viscoelastic(upper, lower, angle, f) for angle in ANGLES])
    np.testing.assert_allclose(
        exact(upper, lower, frequency=f).to_dataarray().T, expected, atol=1e-9
    )


def test_two_fluids_give_innanens_acoustic_formula():
    r = exact((1500, 0, 1000, np.inf), (1800, 0, 1000, 10), 25, [10, 60])
    np.testing.assert_allclose(r.rpp, forward.coefficient([10, 60], 1.2, 10, angle=25))
    assert not r.rps.any()


@given(
    upper=solids | fluids,
    lower=solids,
    q=st.sampled_from([(6, 6), (np.inf, 6), (6, 50), (np.inf, np.inf)]),
)
def test_vti_with_vanishing_anisotropy_is_isotropic(upper, lower, q):
    upper, lower = (*upper, q[0], q[0]), (*lower, q[1], q[1])
    angles = ANGLES + 0.37
    slanted = exact(upper, lower, angles, 12, epsilon=[0, 1e-13], delta_q=[0, 1e-13])
    xr.testing.assert_allclose(slanted, exact(upper, lower, angles, 12), atol=1e-7)


def vti_by_eigenvectors(upper, lower, angle):
    """Rpp from the eigenvectors of the first-order system for (u_x, u_z, τ_x, τ_z)."""

    def stiffness(vp, vs, rho, epsilon, delta):
        c33, c55 = rho * vp**2, rho * vs**2
        return (
            c33 * (1 + 2 * epsilon),
            np.sqrt((c33 - c55) * (c33 * (1 + 2 * delta) - c55)) - c55,
            c33,
            c55,
            rho,
        )

    def waves(c11, c13, c33, c55, rho):
        system = [
            [0, -p, 1 / c55, 0],
            [-p * c13 / c33, 0, 0, 1 / c33],
            [rho - p**2 * (c11 - c13**2 / c33), 0, 0, -p * c13 / c33],
            [0, rho, -p, 0],
        ]
        q, vectors = np.linalg.eig(np.array(system, complex))
        vectors = vectors / np.sqrt((vectors[:2] ** 2).sum(axis=0))
        flux = (vectors[:2].conj() * vectors[2:]).sum(axis=0).real
        down = np.where(np.abs(q.imag) > 1e-9, q.imag < 0, flux > 0)
        return [vectors[:, side][:, np.argsort((q[side] ** 2).real)] for side in (down, ~down)]

    c11, c13, c33, c55, rho = stiffness(*upper)
    n1, n3 = np.sin(np.radians(angle)), np.cos(np.radians(angle))
    coupling = (c13 + c55) * n1 * n3
    christoffel = [[c11 * n1**2 + c55 * n3**2, coupling], [coupling, c55 * n1**2 + c33 * n3**2]]
    p = n1 / np.sqrt(np.linalg.eigvalsh(christoffel)[1] / rho)
    (down, up), (below, _) = waves(*stiffness(*upper)), waves(*stiffness(*lower))
    solved = np.linalg.solve(np.hstack([-up, below]), down[:, 0])
    return -solved[0] * up[1, 0] / down[1, 0]


def test_thomsens_rocks_match_an_eigenvector_solver(data):
    model = qxr.read_layers(data / "tables" / "thomsen1986_table1.csv")
    angles = np.arange(3, 88, 7.0)
    rpp = model.avo.reflectivity(angles).rpp
    rocks = model[["vp", "vs", "rho", "epsilon", "delta"]].to_dataarray().values.T / [
        1e3,
        1e3,
        1e3,
        1,
        1,
    ]
    expected = [
        [vti_by_eigenvectors(*rocks[k : k + 2], a) for a in angles] for k in range(len(rocks) - 1)
    ]
    np.testing.assert_allclose(rpp, expected, atol=1e-7)


def test_a_lossier_upper_layer_warns_only_at_the_critical_angle():
    model = qxr.layers(vp=[2000, 3000], vs=[900, 1500], qp=[20, 100])
    with pytest.warns(UserWarning, match="critical angle"):
        model.avo.reflectivity([10, 50])
    with np.testing.assert_no_warnings():
        model.avo.reflectivity([10, 30])


def test_s_waves_may_have_their_own_reference_frequency():
    r = exact(
        (3000, 1500, 2100, np.inf, np.inf),
        (3500, 1700, 2300, np.inf, 8),
        20,
        50,
        reference_frequency_s=50,
    )
    np.testing.assert_allclose(
        r.rps,
        forward.viscoelastic(
            (3000, 1500, 2100, np.inf, np.inf), (3500, 1700, 2300, np.inf, 8), 20, 30
        )[1],
    )

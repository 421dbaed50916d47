"""Synthetic traces, against ones built apart."""

import numpy as np
import pytest

import qxr
from tests.support import forward

DT = 0.002
RICKER, TIME = forward.wavelet(DT), np.arange(800) * DT
H, VP, VS = (
    np.array([310.0, 270, 420]),
    np.array([1900.0, 2300, 2100, 3000]),
    np.array([800.0, 1100, 1200, 1600]),
)
RHO, QP, QS = (
    np.array([2000.0, 2200, 2050, 2400]),
    np.array([60.0, 25, 90, 200]),
    np.array([40.0, 20, 70, 150]),
)
MODEL = qxr.layers(vp=VP, vs=VS, rho=RHO, qp=QP, qs=QS, thickness=H)


def vertical_primaries(h, vp, rho, q):
    def response(f):
        z = (rho * vp)[:, None] / (1 + forward.loss_law(f) / q[:, None])
        r = np.diff(z, axis=0) / (z[1:] + z[:-1])
        passed = np.cumprod(np.vstack([1 + 0 * f, 1 - r[:-1] ** 2]), axis=0)
        delay = np.cumsum(
            (2 * h / vp[:-1])[:, None] * (1 + forward.loss_law(f) / q[:-1, None]), axis=0
        )
        return (r * passed * np.exp(-2j * np.pi * f * delay)).sum(axis=0)

    return response


@pytest.mark.parametrize("start", [0, 0.3011])
def test_a_vertical_trace_matches_a_frequency_domain_one(start):
    expected = forward.traces(RICKER, [(0, vertical_primaries(H, VP, RHO, QP))], DT, 800, start)
    np.testing.assert_allclose(
        qxr.synthesize(MODEL, RICKER, time=start + TIME).amplitude, expected, atol=1e-6
    )


def test_many_lossy_layers_match_too():
    rng = np.random.default_rng(0)
    h, vp, rho, q = (
        rng.uniform(10, 60, 29),
        rng.uniform(2000, 3500, 30),
        rng.uniform(2000, 2500, 30),
        rng.uniform(15, 200, 30),
    )
    ours = qxr.synthesize(qxr.layers(vp=vp, rho=rho, qp=q, thickness=h), RICKER, time=TIME)
    np.testing.assert_allclose(
        ours.amplitude,
        forward.traces(RICKER, [(0, vertical_primaries(h, vp, rho, q))], DT, 800),
        atol=1e-6,
    )


@pytest.mark.parametrize("mode", ["pp", "ps"])
def test_offset_events_follow_rays_with_exact_coefficients(mode):
    rocks, up = list(zip(VP, VS, RHO, strict=True)), VP if mode == "pp" else VS
    ours = qxr.synthesize(
        qxr.layers(vp=VP[:3], vs=VS[:3], rho=RHO[:3], thickness=H[:2]),
        RICKER,
        time=TIME,
        offset=[-400, 250],
        mode=mode,
    )
    for trace in ours.amplitude:
        events = []
        for k in (0, 1):
            p, legs = forward.ray(
                np.tile(H[: k + 1], 2) / 2, [*VP[: k + 1], *up[: k + 1]], trace.offset.item()
            )
            strength = forward.zoeppritz(rocks[k], rocks[k + 1], p)[int(mode == "ps")]
            if k:
                bruges = pytest.importorskip("bruges.reflection")
                angle = [np.degrees(np.arcsin(p * VP[0]))]
                for element in ("PdPd", "PuPu" if mode == "pp" else "SuSu"):
                    strength *= bruges.zoeppritz_element(
                        *rocks[0], *rocks[1], angle, element
                    ).item()
            events.append((legs.sum(), strength))
        np.testing.assert_allclose(trace, forward.traces(RICKER, events, DT, 800), atol=1e-6)


def test_events_by_angle_are_flat_and_carry_their_coefficient():
    model = qxr.layers(
        vp=VP[:2], vs=VS[:2], rho=RHO[:2], thickness=[380], epsilon=[0.05, 0.2], delta=[0, 0.1]
    )
    gather = qxr.synthesize(model, qxr.ricker(30, DT), time=1.0, angle=[0, 15, 30])
    np.testing.assert_allclose(
        gather.amplitude.sel(time=0.4), model.avo.reflectivity([0, 15, 30]).rpp[0].real, atol=1e-9
    )


def test_loss_lowers_the_centroid_and_is_causal():
    def trace(q):
        return qxr.synthesize(
            qxr.layers(vp=[2000, 2600], qp=q, thickness=[800]), RICKER, time=TIME
        ).amplitude.values

    f = np.fft.rfftfreq(800, DT)
    centroids = [np.average(f, weights=np.abs(np.fft.rfft(trace(q)))) for q in (np.inf, 100, 25)]
    assert centroids[0] > centroids[1] + 2 > centroids[2] + 6
    assert np.abs(trace(25)[:350]).max() < 1e-4 * np.abs(trace(25)).max()


def test_multiples_are_the_sum_of_reverberations():
    model = qxr.layers(vp=[2000, 4000, 1600], qp=[np.inf, 30, np.inf], thickness=[300, 150])
    expected = forward.traces(
        RICKER, [(0.3, lambda f: forward.layer_response(f, 2, 30, 0.075, 0.4))], DT, 800
    )
    np.testing.assert_allclose(
        qxr.synthesize(model, RICKER, time=TIME, multiples=True).amplitude, expected, atol=1e-6
    )


def test_a_late_event_does_not_wrap_round():
    model = qxr.layers(vp=[2000, 3000], thickness=[1700])
    assert abs(qxr.synthesize(model, RICKER, time=0.4).amplitude).max() < 1e-9


def test_a_synthetic_carries_what_invert_q_needs():
    model = qxr.layers(vp=[2000, 2400], qp=[np.inf, 15], thickness=[703], reference_frequency=50)
    fit = qxr.synthesize(model, qxr.ricker(30, DT), time=TIME).avf.fst().avf.invert_q()
    assert fit.q == pytest.approx(15, rel=1e-4)
    assert fit.impedance_ratio == pytest.approx(1.2, rel=1e-5)


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (MODEL, {"multiples": True, "angle": [0, 10]}, "normal incidence"),
        (MODEL, {"angle": [0], "offset": [0]}, "not both"),
        (MODEL.assign(vs=0), {"mode": "ps", "angle": 10}, "fluid"),
        (MODEL.assign(epsilon=0.1), {"offset": [100]}, "isotropic"),
        (qxr.layers(vp=[2000, 3000]), {}, "thickness"),
    ],
)
def test_what_cannot_be_modelled_is_refused(model, options, cause):
    with pytest.raises(qxr.InputError, match=cause):
        qxr.synthesize(model, RICKER, time=TIME, **options)

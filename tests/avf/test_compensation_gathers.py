"""The gain limit and the band must leave every angle of a gather the same wavelet."""

import numpy as np
import pytest
import xarray as xr

import qxr  # noqa: F401
from tests.support import forward

DT, SPEED, ANGLES = 0.004, 2500.0, np.arange(6, 36, 4.0)


def recorded(time, q, stretch):
    """One reflection with no AVO, at ``time`` on each trace, which is then stretched."""
    f = stretch[:, None] * np.fft.rfftfreq(4096, DT)
    source = stretch[:, None] * (f / 30) ** 2 * np.exp(-((f / 30) ** 2))
    loss = (time / q)[:, None] * forward.loss_law(f.ravel()).reshape(f.shape)
    return np.fft.irfft(source * np.exp(-2j * np.pi * f * loss), axis=1)


@pytest.mark.parametrize("fmax", [None, 40])
@pytest.mark.parametrize("flat", [True, False])
def test_after_the_limit_each_angle_has_the_same_share_of_its_lossless_spectrum(flat, fmax):
    t0, secant = 3.0, 1 / np.cos(np.radians(ANGLES))
    offset = SPEED * t0 * np.tan(np.radians(ANGLES))
    stretch, arrival = (secant, t0 + 0 * secant) if flat else (1 + 0 * secant, t0 * secant)
    places = np.rint(arrival / DT).astype(int)

    def gather(q):
        pulses = recorded(t0 * secant, q, stretch)
        values = [np.roll(pulse, k)[:1200] for pulse, k in zip(pulses, places, strict=True)]
        return xr.Dataset(
            {
                "amplitude": (
                    ("offset", "time"),
                    np.array(values),
                    {"moveout": "corrected"} if flat else {},
                )
            },
            {"offset": offset, "time": DT * np.arange(1200)},
        )

    known = xr.Dataset(
        {"loss": ("time", [0, 5 / 80])}, {"time": ("time", [0, 5.0], {"units": "s"})}
    )
    known = known if fmax is None else known.assign(fmax=0 * known.loss + fmax)
    restored = gather(80).avf.compensate(known, velocity=SPEED, gain_limit_db=30)
    # At the frequency that the flat trace has, or will have.
    f = np.array([12.0, 20, 26]) * (secant / stretch)[:, None]
    phasors = np.exp(-2j * np.pi * f[..., None] * restored.time.values)
    found, lossless = (
        abs(np.einsum("aft,at->af", phasors, ds.amplitude.values))
        for ds in (restored, gather(np.inf))
    )
    share = found / lossless
    assert share[0, 0] > 0.9
    assert share[0, -1] < 0.7
    np.testing.assert_allclose(share, np.broadcast_to(share[-1], share.shape), atol=0.05)

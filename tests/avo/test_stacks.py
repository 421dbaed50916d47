"""Angle stacks as contractors deliver them: filtered one by one, and not quite aligned."""

import numpy as np
import pytest

import qxr
from tests.support import forward

pytestmark = pytest.mark.filterwarnings("error")
DT, ANGLES, DIMS = 0.004, [12, 24, 36], ("cdp", "angle", "time")
SIN2 = np.sin(np.radians(ANGLES)) ** 2
F = np.fft.rfftfreq(400, DT)


def stacks(peaks=(25, 25, 25), scales=(1, 1, 1), late=0.0, noise=0.0):
    """One reflectivity on 60 CDPs, under a Ricker of peak 1 for each angle."""
    rng = np.random.default_rng(0)
    ratio = F / np.array(peaks)[:, None]
    shapes = ratio**2 * np.exp(-(ratio**2))
    shapes *= np.array(scales)[:, None] / np.fft.irfft(shapes)[:, :1]
    delay = np.reshape(late, (-1, 1, 1)) * (SIN2 / SIN2[-1])[:, None]
    beds = np.fft.rfft(rng.normal(size=(60, 1, 400))) * np.exp(-2j * np.pi * F * delay)
    hiss = noise * np.fft.rfft(rng.normal(size=(60, 3, 400)))
    traces = np.fft.irfft((beds + hiss) * shapes)
    return forward.dataset(traces, DT, DIMS, cdp=np.arange(60), angle=ANGLES)


@pytest.mark.parametrize("peaks", [(25, 25, 25), (32, 27, 22)])
def test_measured_wavelets_match_the_stacks_and_keep_their_avo(peaks):
    matched = stacks(peaks, 1 - 2 * SIN2).avo.match_wavelet("measured")
    fit = matched.avo.shuey().sel(time=slice(0.1, 1.5))
    assert (fit.gradient + 2 * fit.intercept).std() < 0.1 * fit.intercept.std()


def test_stacks_that_were_matched_already_contradict_the_stretch():
    with pytest.warns(qxr.InputWarning, match="higher in frequency.*'measured'"):
        stacks().avo.match_wavelet()
    stretched = stacks(30 * np.sqrt(1 - SIN2)).avo.match_wavelet().avo.shuey()
    assert stretched.gradient.std() < 0.15 * stretched.intercept.std()


def test_a_pool_of_all_gives_each_angle_its_own_wavelet():
    found = stacks((35, 27, 18)).avf.wavelet(slice(0.2, 1.4), reflectivity=1, pool="all")
    peaks = F[abs(np.fft.rfft(found.transpose("angle", "lag").values, 400)).argmax(axis=1)]
    np.testing.assert_allclose(peaks, [35, 27, 18], atol=2)


def test_trim_follows_a_smooth_moveout_better_than_noisy_gathers_do_alone():
    late = np.linspace(0.002, 0.006, 60)
    ds = stacks(late=late, noise=0.8)
    pooled, alone = (
        (ds.avo.trim(pool=pool).time_shift.sel(angle=36) + late[:, None]).values
        for pool in (None, {"cdp": 1})
    )
    assert np.sqrt((pooled**2).mean()) < 0.6 * np.sqrt((alone**2).mean())
    assert abs(np.diff(pooled, axis=0)).max() < 0.001


def test_clean_gathers_keep_a_true_step_unless_a_pool_is_given():
    ds = stacks(late=np.where(np.arange(60) < 30, 0, 0.006))
    free, pooled = (
        ds.avo.trim(pool=pool).time_shift.sel(angle=36).mean("time") for pool in (None, "all")
    )
    np.testing.assert_allclose(free[[29, 30]], [0, -0.006], atol=5e-4)
    np.testing.assert_allclose(pooled, -0.003, atol=5e-4)


def test_trim_makes_no_faults_in_the_poseidon_stacks(data):
    traces = np.load(data / "seismic/poseidon_angle_stacks.npy")
    ds = forward.dataset(traces, DT, DIMS, cdp=np.arange(len(traces)), angle=ANGLES)
    shift = ds.avo.match_wavelet("measured").avo.trim().time_shift
    assert abs(shift.diff("cdp")).max() < 0.002 < abs(shift).max()

"""VSPs that break the method's assumptions. The Q must be right, or else say that it is not."""

import re
import tracemalloc
import warnings

import numpy as np
import pytest
import xarray as xr

import qxr
from qxr.wells import depths
from tests.support import forward
from tests.support.checks import flagged

DT, SAMPLES = 0.002, 800
DEPTH = np.arange(500, 1901, 16.0)
Z, F = DEPTH[:, None], np.fft.rfftfreq(3 * SAMPLES, DT)
ALL = [500, 1900]


def ricker(peak=40.0):
    return (F / peak) ** 2 * np.exp(-((F / peak) ** 2))


def wave(speed=2200, q=70, shape=None, path=Z):
    """A wave through uniform rock, with a peak of 1 at each level."""
    spectrum = np.exp(-2j * np.pi * F * path / speed * (1 + forward.loss_law(F) / q))
    traces = np.fft.irfft((ricker() if shape is None else shape) * spectrum)[..., :SAMPLES]
    return traces / abs(traces).max(axis=-1, keepdims=True)


def vsp(traces, seed=0, noise=0.003, **coords):
    traces = traces + noise * np.random.default_rng(seed).normal(size=traces.shape)
    coords = {"receiver_depth": DEPTH, "time": DT * np.arange(SAMPLES), **coords}
    return xr.Dataset({"amplitude": (("receiver_depth", "time"), traces)}, coords)


def hum(size, frequency=60.0):
    phase = np.random.default_rng(1).uniform(0, 7, Z.shape)
    return size * np.sin(2 * np.pi * frequency * DT * np.arange(SAMPLES) + phase)


def heard(call):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", qxr.InputWarning)
        return call(), " ".join(str(warning.message) for warning in said)


def resonance(frequency):
    return 1 / (1 - (F / frequency) ** 2 + 1j * F / (1.5 * frequency))


FAULTS = {
    "a step in the source": lambda: wave(shape=ricker(np.where(Z < 800, 40, 42))),
    "a casing shoe": lambda: wave(shape=ricker() * np.where(Z < 850, resonance(120), 1)),
    "two tools": lambda: wave(shape=ricker() * np.where(Z > 1400, resonance(100), 1)),
    "a high cut that was moved": lambda: wave(
        shape=ricker() / (1 + (F / np.where(Z < 900, 70, 110)) ** 8)
    ),
    "a deeper shot hole": lambda: wave(
        shape=ricker() * (1 - 0.5 * np.exp(-2j * np.pi * F * np.where(Z < 1600, 0.006, 0.008)))
    ),
    "a loss that grows as f³": lambda: wave(shape=ricker() * np.exp(-Z / 1500 * (F / 70) ** 3)),
    "hum": lambda: wave() + hum(0.3) + hum(0.1, 180),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_seldom_gives_a_value_that_is_trusted_silent_and_wrong(fault):
    fooled = []
    for seed in range(4):
        fit, said = heard(
            lambda seed=seed: vsp(FAULTS[fault](), seed).avf.vsp_q([500, 1100, 1300, 1900])
        )
        is_wrong = abs(fit.inverse_q - 1 / 70) > 3 * fit.inverse_q_std
        fooled += list((is_wrong & fit.trusted).values & (not said))
    assert np.mean(fooled) <= 0.1


def test_a_step_is_named_and_spoils_only_its_own_interval():
    with pytest.warns(qxr.InputWarning, match="above and below a step"):
        fit = vsp(FAULTS["a step in the source"]()).avf.vsp_q([500, 1100, 1300, 1900])
    assert flagged(fit, "inconsistent")[0]
    assert not fit.usable[0]
    assert fit.usable[2]
    assert int(fit.flag.max()) < 1024


@pytest.mark.parametrize("frequency", [16.7, 50, 60])
def test_hum_is_taken_out_and_the_band_above_it_kept(frequency):
    fit = vsp(wave() + hum(0.5, frequency) + hum(0.2, 3 * frequency)).avf.vsp_q(ALL)
    assert fit.q.item() == pytest.approx(70, rel=0.03)
    assert fit.trusted.item()
    assert fit.fmax.item() > 75


@pytest.mark.parametrize("speed", [4500, 5800])
def test_a_tube_wave_stronger_than_the_direct_one_is_passed_over(speed):
    with pytest.warns(qxr.InputWarning, match="at 14.. m/s, which is stronger"):
        fit = vsp(wave(speed) + 2 * wave(1450, 300)).avf.vsp_q(ALL)
    np.testing.assert_allclose(fit.first_break, DEPTH / speed, atol=0.002)
    assert fit.q.item() == pytest.approx(70, rel=0.05)


@pytest.mark.parametrize("speed", [1300, 1800])
def test_a_stronger_shear_wave_is_pointed_out_and_can_be_chosen(speed):
    survey = vsp(0.4 * wave(3400, 100) + wave(speed, 40))
    with pytest.warns(qxr.InputWarning, match="may be an S wave") as said:
        assert survey.avf.vsp_q(ALL).q.item() == pytest.approx(100, rel=0.1)
    advised = float(re.search(r"near=(\d+)", str(said[0].message))[1])
    picks = qxr.first_breaks(survey, near=advised)
    np.testing.assert_allclose(picks, DEPTH / speed, atol=0.01)
    assert survey.avf.vsp_q(ALL, picks=picks).q.item() == pytest.approx(40, rel=0.05)


@pytest.mark.parametrize("depths", [[1000], [1400, 700]], ids=str)
def test_rough_times_at_a_few_depths_steer_the_picks(depths):
    near = xr.DataArray(np.array(depths) / 1750, {"receiver_depth": depths})
    picks = qxr.first_breaks(vsp(wave(3400, 100) + wave(1800, 40)), near=near)
    np.testing.assert_allclose(picks, DEPTH / 1800, atol=0.008)


def test_a_wild_pick_moves_no_intervals_end():
    picks = xr.DataArray(DEPTH / 2200 + 0.2 * (DEPTH == 1108), {"receiver_depth": DEPTH})
    with pytest.warns(qxr.InputWarning, match="1108 m"):
        fit = vsp(wave()).avf.vsp_q([500, 1108, 1900], picks=picks)
    np.testing.assert_allclose(fit.base, np.array([1108, 1900]) / 1100, atol=0.02)
    np.testing.assert_allclose(fit.q, 70, rtol=0.03)
    assert fit.trusted.all()


def test_aligned_traces_give_no_q():
    aligned = vsp(wave(shape=ricker() * np.exp(2j * np.pi * F * (Z - 500) / 2400)))
    with pytest.warns(qxr.InputWarning, match="no rock has|no Q|left out"):
        assert not aligned.avf.vsp_q(ALL).usable.any()
    with pytest.raises(qxr.InputError, match="no rock has"):
        vsp(wave()).avf.vsp_q(ALL, picks=0.2 + aligned.receiver_depth / 30_000)


def test_a_walkaway_keeps_its_offsets():
    offset = np.array([100.0, 600, 1100])
    path = np.hypot(Z, offset)
    walkaway = xr.DataArray(
        wave(path=path[..., None]),
        {"receiver_depth": DEPTH, "time": DT * np.arange(SAMPLES), "offset": ("repeat", offset)},
        ("receiver_depth", "repeat", "time"),
    )
    np.testing.assert_allclose(qxr.first_breaks(walkaway), path / 2200, atol=0.004)


def test_a_fibres_gauge_is_taken_out():
    speed = np.where(Z < 1200, 1800, 3600)
    time = np.where(Z < 1200, Z / 1800, 1200 / 1800 + (Z - 1200) / 3600)
    traces = wave(1, 120, ricker() * np.sinc(F * 12 / speed), time)
    fit, _ = heard(lambda: vsp(traces, gauge_length=12.0).avf.vsp_q(ALL))
    assert fit.q.item() == pytest.approx(120, rel=0.04)


def test_ultrasonic_sampling_gives_the_same_q_in_the_same_memory():
    seismic, fits, peaks = vsp(wave()), [], []
    for scale in (1, 1, 1e-4):
        scaled = seismic.assign_coords(time=seismic.time * scale, receiver_depth=DEPTH * scale)
        tracemalloc.start()
        fits.append(scaled.avf.vsp_q(np.array(ALL) * scale))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert fits[2].q.item() == pytest.approx(fits[1].q.item(), rel=1e-3)
    assert fits[2].trusted.item()
    assert peaks[2] < 1.5 * peaks[1]


def test_each_levels_loss_is_its_time_over_q():
    fit = vsp(wave()).avf.vsp_q(ALL)
    np.testing.assert_allclose(fit.loss, (DEPTH - 500) / 2200 / 70, atol=3e-4)


def test_a_drifting_source_widens_the_error():
    drifting = wave(shape=ricker(40 + 4 * (Z - 500) / 1400))
    fit, _ = heard(lambda: vsp(drifting).avf.vsp_q(ALL))
    assert abs(fit.inverse_q - 1 / 70) < 2 * fit.inverse_q_std


def test_a_buried_source_shortens_the_rays():
    traces = wave(path=np.hypot(Z - 300, 400))
    fit = vsp(traces, offset=400.0, source_depth=300.0).avf.vsp_q(ALL)
    np.testing.assert_allclose([fit.top[0], fit.base[0]], [400 / 2200, 3200 / 2200], atol=0.01)


def test_a_real_shot_with_hum(data):
    depth = np.loadtxt(data / "vsp/safod_levels.txt", skiprows=1)[:, 2]
    traces = np.fromfile(data / "vsp/safod_shot_2.bin", "<f4").reshape(80, 2001)[::-1]

    def estimate(samples):
        coords = {"receiver_depth": depth, "time": 0.00025 * np.arange(2001), "offset": 40.0}
        shot = xr.Dataset({"amplitude": (("receiver_depth", "time"), samples)}, coords)
        return heard(lambda: shot.avf.vsp_q([46, 770, 1250]))[0]

    fit = estimate(traces)
    assert fit.first_break.count() >= 72
    assert fit.usable.all()
    assert 0.015 < fit.apparent_inverse_q[0] < 0.04
    assert fit.apparent_inverse_q_std[0] <= 0.012
    assert abs(fit.inverse_q[1]) < 0.06

    known, f = fit.first_break.dropna("receiver_depth"), np.fft.rfftfreq(8192, 0.00025)
    time = np.interp(depth, known.receiver_depth, known)[:, None]
    lossier = np.fft.irfft(np.fft.rfft(traces, 8192) * np.exp(-np.pi * f * time * 0.02))
    added = estimate(lossier[:, :2001]).inverse_q - fit.inverse_q
    assert added[0].item() == pytest.approx(0.02, rel=0.2)


def logs(depth, **coords):
    rock = {"vp": ("depth", 2200 + 0 * depth), "rho": ("depth", 2200 + 0 * depth)}
    return xr.Dataset(rock, {"depth": depth, **coords})


def test_a_slanted_wells_survey_gives_the_receivers_their_heights():
    along = np.arange(0, 2000.0)
    traces = wave(path=np.hypot(0.8 * Z, 400))
    well = logs(along, tvd=("depth", 0.8 * along))
    fit, _ = heard(lambda: vsp(traces, offset=400.0).avf.vsp_q(ALL, layering=well))
    np.testing.assert_allclose([fit.top[0], fit.base[0]], 1.6 * np.array(ALL) / 2200, atol=0.01)


def test_the_datum_places_receivers_in_a_well_with_no_survey():
    receivers = vsp(wave(), tvdss=("receiver_depth", DEPTH - 100))
    hole = depths.Depths({"depth": np.arange(2000.0)}, datum=130)
    np.testing.assert_allclose(depths.of_receivers(receivers, hole)["depth"], DEPTH + 30)


def test_close_channels_share_their_signal():
    depth = np.arange(500, 1301, 1.0)
    traces = wave(path=depth[:, None], q=50)
    traces += 0.1 * np.random.default_rng(0).normal(size=traces.shape)
    fibre = xr.DataArray(traces, {"receiver_depth": depth, "time": DT * np.arange(SAMPLES)})
    fit, _ = heard(lambda: fibre.avf.vsp_q([500, 1300]))
    assert fit.inverse_q.item() == pytest.approx(1 / 50, rel=0.1)
    assert fit.fmax.item() > 70  # each alone meets the noise at 62 Hz
    assert not fit.level_state.any()

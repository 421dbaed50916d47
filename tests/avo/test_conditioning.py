"""Gathers as they are delivered: loss, spreading, stretch and residual moveout taken out."""

import numpy as np
import pytest
import xarray as xr

import qxr
from tests.support import forward, gathers
from tests.support.gathers import ANGLES

pytestmark = pytest.mark.filterwarnings("error")
MODEL = qxr.layers(vp=gathers.VP, qp=gathers.Q, thickness=gathers.THICKNESS[:-1])
SOURCE = gathers.source(0.004)


def errors(angles, beds=None):
    matched = angles.avo.match_wavelet(SOURCE)
    return gathers.errors(matched.avo.shuey(), matched.wavelet, beds or gathers.rock())


@pytest.mark.parametrize("velocity", [MODEL, gathers.rms_velocity()], ids=["model", "rms"])
@pytest.mark.parametrize("order", ["flat", "raw", "angle", "stacked"])
def test_dense_primaries_under_a_lossy_bed_give_the_rocks_own_avo(order, velocity):
    steps = {
        "flatten": lambda ds: ds.avo.nmo(velocity),
        "restore": lambda ds: ds.avf.compensate(gathers.interval_q(), velocity=velocity),
        "spread": lambda ds: ds.avo.correct_spreading(velocity),
        "angles": lambda ds: ds.avo.to_angle(velocity, ANGLES),
        "stack": lambda ds: ds.avo.to_angle(velocity, range(6, 36, 4), width=4),
    }
    orders = {
        "flat": "flatten restore spread angles",
        "raw": "restore flatten spread angles",
        "angle": "flatten angles restore spread",
        "stacked": "flatten restore spread stack",
    }
    ds = gathers.recorded()
    for step in orders[order].split():
        ds = steps[step](ds)
    intercept, gradient = errors(ds)
    assert intercept < 0.03
    assert gradient < (0.09 if velocity is MODEL else 0.2)


def test_a_model_serves_as_q_and_as_velocity():
    flat = gathers.recorded().avo.nmo(MODEL)
    apart = flat.avf.compensate(gathers.interval_q(), velocity=MODEL).amplitude
    np.testing.assert_allclose(flat.avf.compensate(MODEL).amplitude, apart, atol=1e-5)


def test_a_field_from_a_stack_gives_all_angles_its_band_and_raises_nothing_above_it():
    noise = np.random.default_rng(0).normal(size=(40, 2, 700))
    ds = forward.dataset(noise, 0.004, ("cdp", "angle", "time"), angle=[0, 30])
    time = ("time", [0.0, 1, 3], {"units": "s"})
    field = xr.Dataset(
        {"loss": ("time", [0, 0.02, 0.02]), "fmax": ("time", [60.0] * 3)}, {"time": time}
    )
    restored = ds.avf.compensate(field, velocity=2000)
    after, before = (
        (abs(np.fft.rfft(np.hanning(250) * d.amplitude.values[..., 350:600])) ** 2).mean(axis=0)
        for d in (restored, ds)
    )
    gain = np.sqrt(after / before)  # on angle and Hz
    assert gain[:, 25] == pytest.approx(np.exp(np.pi * 25 * 0.02 * np.array([1, 4 / 3])), rel=0.08)
    lost = np.exp(-np.pi * 0.02 * np.outer([1, 4 / 3], np.arange(126)))
    near, far = (gain * lost)[:, 10:110]
    np.testing.assert_allclose(near, far, atol=0.06)
    assert gain[0, 45] > 8
    assert gain[:, 64:110].max() < 1.15


@pytest.mark.parametrize(("t0", "q"), [(2.0, 80), (3.6, 80), (3.0, 60)])
def test_the_gain_limit_makes_no_gradient(t0, q):
    offsets, source = np.arange(100.0, 6501, 200), forward.wavelet(0.004)
    arrival = np.hypot(t0, offsets / 2500)

    def response(f):
        return -0.1 * np.exp(-2j * np.pi * f * arrival[:, None] * forward.loss_law(f) / q)

    values = forward.traces(source, [(arrival, response)], 0.004, 1300)
    flat = forward.dataset(values, 0.004, ("offset", "time"), offset=offsets).avo.nmo(2500)
    angles = flat.avf.compensate(q, velocity=2500).avo.to_angle(2500, range(6, 36, 4), width=4)
    fit = angles.avo.match_wavelet(source).avo.shuey().sel(time=t0, method="nearest")
    assert fit.intercept < -0.03
    assert abs(fit.gradient) < 0.01


@pytest.mark.parametrize("power", [0, 2])
def test_spreading_in_uniform_rock_is_the_length_of_the_ray(power):
    ones = forward.dataset(np.ones((3, 500)), 0.004, ("offset", "time"), offset=[0, -700, 1500])
    found = ones.avo.correct_spreading(2000, applied_power=power).sel(time=slice(0.6, None))
    length = np.hypot(found.offset, 2000 * found.time)
    np.testing.assert_allclose(found.amplitude, length / (length / 2000) ** power, rtol=2e-3)


def by_frequency(lower_q):
    """Gradient over intercept at one interface under 1800 m, whose coefficient may be lossy."""
    offsets, upper = np.arange(50.0, 2401, 50), (2400, 1000, 2200, np.inf, np.inf)
    lower = (2600, 1150, 2300, lower_q, np.inf)

    def response(f):
        angles = np.degrees(np.arctan(offsets / 3600))
        coarse = np.geomspace(0.1, 250, 25)
        exact = [[forward.viscoelastic(upper, lower, a, one)[0] for one in coarse] for a in angles]
        return np.array([np.interp(np.log(f + 1e-3), np.log(coarse), row) for row in exact])

    source = forward.wavelet(0.002)
    values = forward.traces(source, [(np.hypot(1.5, offsets / 2400), response)], 0.002, 1200)
    flat = forward.dataset(values, 0.002, ("offset", "time"), offset=offsets).avo.nmo(2400)
    angles = flat.avo.to_angle(2400, range(2, 31, 2))
    return angles, source


def ratio(angles):
    fit = angles.avf.fst([10, 20, 30, 45, 60]).avf.balance(slice(1.3, 1.7)).avo.shuey()
    return (fit.gradient / fit.intercept).sel(time=1.5, method="nearest").real.values


@pytest.mark.parametrize("estimated", [False, True])
def test_avo_is_the_same_at_every_frequency_unless_the_rock_is_lossy(estimated):
    angles, source = by_frequency(np.inf)
    with pytest.warns(qxr.InputWarning, match="match_wavelet"):
        assert np.ptp(ratio(angles)) > 2
    elastic = ratio(angles.avo.match_wavelet(None if estimated else source))
    assert np.ptp(elastic) < 0.1 * abs(elastic.mean())
    lossy = ratio(by_frequency(10)[0].avo.match_wavelet(source))
    assert np.ptp(lossy) > 0.3 * abs(lossy.mean())


def test_each_angles_own_wavelet_gives_true_coefficients():
    beds, time, degrees = gathers.rock(), xr.DataArray(0.004 * np.arange(550)), [8, 18, 28]
    sources = [
        scale * forward.wavelet(0.004, "mixed", frequency, phase)
        for scale, frequency, phase in ((900, 32, 0), (-500, 27, 30), (300, 22, 70))
    ]
    traces = [
        gathers.convolved(
            beds, beds.intercept + beds.gradient * np.sin(np.radians(a)) ** 2, w, time
        )
        for a, w in zip(degrees, sources, strict=True)
    ]
    sources = [w.assign_coords(lag=w.lag.round(6)) for w in sources]
    each = xr.concat(sources, "angle", join="outer").fillna(0).assign_coords(angle=degrees)
    stacks = forward.dataset(traces, 0.004, ("angle", "time"), angle=degrees)
    matched = stacks.avo.match_wavelet(each.isel(angle=[2, 0, 1]))
    assert gathers.errors(matched.avo.shuey(), matched.wavelet, beds).max() < 0.02
    assert matched.wavelet.max() == matched.wavelet.sel(lag=0) == 1
    np.testing.assert_allclose(matched.wavelet, matched.wavelet[::-1], atol=1e-9)


@pytest.mark.parametrize("late", [0, 0.006, -0.006])
@pytest.mark.parametrize("seed", [0, 2])
def test_trim_takes_residual_moveout_out(seed, late):
    beds = gathers.rock(seed)
    ds = gathers.flat_angles(beds, late).isel(angle=slice(None, None, -1))
    trimmed = ds.avo.trim()
    before, after = (
        gathers.errors(d.avo.shuey(), forward.wavelet(0.004), beds) for d in (ds, trimmed)
    )
    assert before[1] > 1 or not late
    assert after[0] < 0.06
    assert after[1] < 0.3
    # The rock's own gradient mimics some shift, which is there with no moveout too.
    added = trimmed.time_shift - gathers.flat_angles(beds).avo.trim().time_shift
    assert added.sel(angle=32, time=gathers.TARGET).mean() == pytest.approx(-late, abs=3e-4)


@pytest.mark.parametrize("late", [0, 0.004])
@pytest.mark.parametrize("frequency", [20, 45])
def test_trim_leaves_a_true_reversal_of_polarity_alone(frequency, late):
    sin2 = np.sin(np.radians(ANGLES)) ** 2
    strength, source = (0.03 - 0.3 * sin2)[:, None], forward.wavelet(0.002, frequency=frequency)
    true, moved = (
        forward.traces(source, [(0.6 + by * sin2 / sin2[-1], strength)], 0.002, 600)
        for by in (0, late)
    )
    trimmed = forward.dataset(moved, 0.002, ("angle", "time"), angle=ANGLES).avo.trim()
    np.testing.assert_allclose(trimmed.amplitude, true, atol=0.04 * abs(true).max())


def test_a_stack_of_ten_degrees_lowers_noise_as_its_fold_says():
    noise = np.random.default_rng(0).normal(size=(30, 60, 400))
    ds = forward.dataset(noise, 0.004, ("cdp", "offset", "time"), offset=-gathers.OFFSETS)
    ds.amplitude[:, 7] = np.nan
    stacks = ds.avo.to_angle(2000, [10, 20, 30], width=10).sel(time=slice(0.5, None))
    angle = np.degrees(np.arctan(abs(ds.offset.drop_isel(offset=7)) / 2000 / stacks.time))
    counted = (abs(angle - stacks.angle) < 5).sum("offset")
    assert (stacks.fold == counted).mean() > 0.999
    np.testing.assert_allclose(
        (stacks.amplitude * stacks.fold**0.5).std(["cdp", "time"]), 1, atol=0.03
    )


@pytest.mark.parametrize(
    "step",
    [
        lambda ds: ds.avf.compensate(80, velocity=2000),
        lambda ds: ds.avo.correct_spreading(2000),
        lambda ds: ds.avo.match_wavelet(),
        lambda ds: ds.avo.trim(),
    ],
)
def test_no_step_is_done_twice_even_through_a_file(tmp_path, step):
    qxr.save(step(gathers.flat_angles(gathers.rock())), tmp_path / "a.sgy")
    with pytest.raises(qxr.InputError, match="already"):
        step(qxr.open_dataset(tmp_path / "a.sgy"))


@pytest.mark.parametrize("lazy", [False, True])
def test_what_cannot_be_right_warns_and_names_its_cure(lazy):
    flat = gathers.recorded().avo.nmo(MODEL).expand_dims(cdp=3)
    flat = flat.chunk(cdp=1) if lazy else flat
    unmarked = flat.drop_attrs()
    with pytest.warns(qxr.InputWarning, match="velocity="):
        flat.avf.compensate(80)
    with pytest.warns(qxr.InputWarning, match="flat=True") as caught:
        unmarked.avo.nmo(MODEL).compute()
    assert len(caught) == 1
    with pytest.raises(qxr.InputError, match="flat=True"):
        unmarked.avf.compensate(MODEL).avo.to_angle(MODEL, ANGLES)
    with pytest.raises(qxr.InputError, match="flattened already"):
        qxr.standardize(unmarked, flat=True).avo.nmo(MODEL)
    with pytest.raises(qxr.InputError, match="bend the AVO"):
        flat.avf.compensate(MODEL, keep_amplitude=True)
    with pytest.raises(qxr.InputError, match="varies along 'offset'"):
        flat.avo.to_angle(MODEL, ANGLES).avf.compensate(80 + flat.offset, velocity=MODEL)


def test_stacks_whose_times_differ_by_rounding_meet_and_others_are_warned_of():
    whole = gathers.flat_angles(gathers.rock()).isel(angle=[0, 6, 13])
    near, mid, far = (whole.isel(angle=[k]) for k in range(3))
    rounded = far.assign_coords(time=far.time.values.astype("f4").astype(float))
    fit = xr.concat([near, mid, rounded], "angle", join="outer").avo.shuey()
    np.testing.assert_allclose(fit.gradient, whole.avo.shuey().gradient)
    apart = xr.concat([near, mid, far.assign_coords(time=far.time + 0.002)], "angle", join="outer")
    with pytest.warns(qxr.InputWarning, match="interp"):
        apart.avo.shuey()


def test_trim_finds_its_pilot_under_an_inner_mute():
    beds = gathers.rock()
    flat, late = (gathers.flat_angles(beds, by) for by in (0, 0.006))
    muted = [ds.where((ds.angle > 13) | (ds.time < 0.6)) for ds in (flat, late)]
    added = muted[1].avo.trim().time_shift - muted[0].avo.trim().time_shift
    assert added.sel(angle=32, time=gathers.TARGET).mean() == pytest.approx(-0.006, abs=5e-4)


def test_a_bin_in_which_the_gather_ends_does_not_flatten_the_gradient():
    time, offset = np.arange(200, 400) * 0.004, np.arange(25, 1501, 25)
    sin2 = np.sin(np.arctan(offset[:, None] / 2000 / time)) ** 2
    ds = xr.Dataset({"amplitude": (("offset", "time"), 0.1 - 0.3 * sin2)})
    stacks = ds.assign_coords(time=time, offset=offset).avo.to_angle(2000, [10, 20, 30], width=10)
    np.testing.assert_allclose(stacks.avo.shuey().gradient, -0.3, rtol=0.04)


def test_an_estimated_wavelet_is_known_to_be_stretched_already():
    """With no near angles, the wavelet is found on stretched traces. All must come out alike."""
    angles, f = np.arange(30.0, 48, 2), np.fft.rfftfreq(1500, 0.002)
    scaled = f / np.cos(np.deg2rad(angles))[:, None] / 35
    beds = np.fft.rfft(np.random.default_rng(0).normal(size=(8, 1, 1500)))
    traces = np.fft.irfft(beds * scaled**2 * np.exp(-(scaled**2)))
    coords = {"cdp": np.arange(8), "angle": angles, "time": 0.002 * np.arange(1500)}
    matched = xr.DataArray(traces, coords).to_dataset(name="amplitude").avo.match_wavelet()
    power = (abs(np.fft.rfft(matched.amplitude.transpose(*coords))) ** 2).mean(axis=0)
    mean_frequency = power @ f / power.sum(axis=1)
    assert np.ptp(mean_frequency) < 0.01 * mean_frequency.mean()

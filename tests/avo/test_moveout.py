"""From offset gathers to angle gathers."""

import numpy as np
import pytest
import xarray as xr

import qxr
from tests.support import forward

DT = 0.002
H, V = np.array([600.0, 440, 520]), np.array([2000.0, 2200, 2600])
MODEL = qxr.layers(vp=[*V, 3300], thickness=H)
TIMES = np.cumsum(2 * H / V)
RMS = xr.DataArray(np.sqrt(np.cumsum(2 * H * V) / TIMES), {"time": TIMES})
OFFSETS = np.arange(0, 2001, 50.0)


def hyperbola(speed=2000, offsets=OFFSETS, source=None):
    values = forward.traces(
        source if source is not None else forward.wavelet(DT),
        [(np.hypot(1, offsets / speed), 1)],
        DT,
        1000,
    )
    return forward.dataset(values, DT, ("offset", "time"), offset=offsets)


def test_nmo_flattens_a_broad_wavelet_without_dulling_it():
    source = forward.wavelet(DT, frequency=60)
    flat = hyperbola(offsets=-OFFSETS, source=source).avo.nmo(2000)
    np.testing.assert_allclose(flat.amplitude.sel(time=1.0), 1, atol=2e-3)


def test_the_stretch_mute_is_where_it_says():
    flat = hyperbola().avo.nmo(2000, stretch_mute=0.2).sel(time=slice(0.01, 1.6))
    stretch = np.hypot(flat.time, flat.offset / 2000) / flat.time - 1
    assert ((flat.amplitude.isnull() == (stretch > 0.2)) | (abs(stretch - 0.2) < 1e-9)).all()


def test_the_mute_follows_the_local_stretch_where_velocity_rises():
    velocity = xr.DataArray([1800.0, 3800], {"time": [0, 2]})
    flat = hyperbola().avo.nmo(velocity, stretch_mute=0.3).sel(time=slice(0.01, 1.6))
    speed = 1800 + 1000 * flat.time
    rate = (flat.time - 1000 * flat.offset**2 / speed**3) / np.hypot(flat.time, flat.offset / speed)
    assert (flat.amplitude.isnull() | (rate > 1 / 1.301)).all()
    assert (flat.amplitude.notnull() | (rate < 1 / 1.25)).all()


@pytest.mark.parametrize(
    "velocity",
    [
        xr.DataArray([1500, 2000, 2500], {"time": [0.5, 0.8, 2]}),
        xr.DataArray([1500, 2500], {"time": [0.5, 0.6]}),
        qxr.layers(vp=[1500, 3500], thickness=[375]),
    ],
)
def test_a_hard_seabed_shows_once(velocity):
    values = forward.traces(forward.wavelet(DT), [(np.hypot(0.5, OFFSETS / 1500), 1)], DT, 1000)
    flat = forward.dataset(values, DT, ("offset", "time"), offset=OFFSETS).avo.nmo(velocity)
    assert abs(flat.amplitude.sel(time=slice(0.56, None))).max() < 0.01
    np.testing.assert_allclose(flat.amplitude.sel(time=0.5, offset=slice(800)), 1, atol=0.01)
    assert flat.amplitude.sel(time=1.5).notnull().all()


def test_a_slow_weathered_layer_does_not_mute_the_far_traces():
    flat = hyperbola().avo.nmo(qxr.layers(vp=[500, 2000], thickness=[15]))
    assert flat.amplitude.sel(time=1.1).notnull().all()


@pytest.mark.parametrize("velocity", [2000, 2200])
def test_unmarked_gathers_that_are_not_flat_give_a_warning(velocity):
    line = xr.concat([0 * hyperbola(), hyperbola()], "cdp")
    with pytest.warns(qxr.InputWarning, match="not to be flat"):
        line.chunk().avo.to_angle(velocity, [10, 20]).compute()


def test_each_trace_of_a_shot_takes_the_velocity_of_its_cdp():
    cdp = np.arange(OFFSETS.size) + np.array([[0], [9]])
    sin2 = 1 / (1 + ((2000 + 10 * cdp) / OFFSETS.clip(1e-9)) ** 2)  # at 1 s
    shots = forward.dataset(sin2[..., None] * np.ones(600), DT, ("shot", "channel", "time"))
    shots = shots.assign_coords(offset=("channel", OFFSETS), cdp=(("shot", "channel"), cdp))
    velocity = xr.DataArray([[2000.0, 2000], [2500, 2500]], {"cdp": [0, 50], "time": [0, 2]})
    found = shots.avo.to_angle(velocity, [10, 30]).amplitude.sel(time=1.0)
    assert found.dims == ("shot", "angle")
    np.testing.assert_allclose(found, [np.sin(np.radians([10, 30])) ** 2] * 2, rtol=1e-5)


def test_a_well_with_no_shear_log_gives_no_avo_in_silence():
    logs = {"vp": np.repeat([2400.0, 2900], 50), "vs": np.nan, "rho": 2200.0}
    well = xr.Dataset(
        {k: ("depth", v * np.ones(100)) for k, v in logs.items()}, {"depth": range(100)}
    )
    with pytest.raises(qxr.InputError, match="predict_shear"):
        qxr.substitute(well, porosity=0.3, saturation=0.5)
    with pytest.warns(qxr.InputWarning, match="40 samples.*predict_shear"):
        qxr.substitute(
            well.assign(vs=well.vp.where(well.depth < 60) / 2), porosity=0.3, saturation=1
        )
    model = qxr.block(well, tops=[50])
    assert model.avo.reflectivity(0).rpp.real == pytest.approx(5 / 53)
    with pytest.warns(qxr.InputWarning, match="predict_shear"):
        model.avo.reflectivity([0, 30])


@pytest.mark.parametrize("velocity", [RMS, MODEL], ids=["rms", "model"])
def test_inverse_nmo_restores_the_gather(velocity):
    ds = hyperbola(offsets=OFFSETS[:20])
    back = ds.avo.nmo(velocity).avo.nmo(velocity, inverse=True).amplitude.sel(time=slice(0.8, 1.4))
    assert back.notnull().all()
    assert abs(back - ds.amplitude).max() < 0.02


def test_velocity_is_interpolated_along_the_line():
    line = xr.concat([hyperbola(v) for v in (2000, 2200, 2400)], "cdp").assign_coords(
        cdp=[10, 15, 20]
    )
    velocity = xr.DataArray([[2.0, 2.0], [2.4, 2.4]], {"cdp": [10, 20], "time": [0, 2000]})
    np.testing.assert_allclose(line.avo.nmo(velocity).amplitude.sel(time=1.0), 1, atol=1e-3)


@pytest.mark.parametrize(
    ("velocity", "largest"),
    [(MODEL, 30), (RMS, 22), (qxr.dix(RMS, TIMES), 30)],
    ids=["model", "rms", "dix"],
)
def test_ray_traced_gathers_give_intercept_and_gradient(velocity, largest):
    def strength(k, p):
        return 0.1 - 0.3 * (p * V[k]) ** 2

    ds = forward.offset_gather(H, V, [np.inf] * 3, OFFSETS, strength=strength)
    fit = ds.avo.nmo(velocity).avo.to_angle(velocity, np.arange(0, largest + 1, 2)).avo.shuey()
    at_events = fit.sel(time=TIMES, method="nearest")
    np.testing.assert_allclose(at_events.intercept, 0.1, rtol=0.02)
    np.testing.assert_allclose(at_events.gradient, -0.3, rtol=0.05)


def test_angles_are_never_extrapolated_and_split_spreads_are_averaged():
    offsets = np.array([-1000.0, -400, 400, 1000])
    ds = forward.dataset(
        np.array([[1.0], [2], [4], [3]]) * np.ones(600), DT, ("offset", "time"), offset=offsets
    )
    wanted = np.degrees(np.arctan([0.1, 0.2, 0.5, 0.6]))
    np.testing.assert_allclose(
        ds.avo.to_angle(2000, wanted).amplitude.sel(time=1.0), [np.nan, 3, 2, np.nan]
    )


def test_gathers_in_the_wrong_state_are_refused():
    flat = hyperbola().avo.nmo(2000)
    with pytest.raises(qxr.InputError, match="already"):
        flat.avo.nmo(2000)
    with pytest.raises(qxr.InputError, match="nmo"):
        flat.avo.nmo(2000, inverse=True).avo.to_angle(2000, [10])
    with pytest.raises(qxr.InputError, match="offset"):
        hyperbola().rename(offset="trace").avo.nmo(2000)


def test_the_gulf_of_mexico_gather_runs_with_its_stepped_mute(data):
    ds = qxr.open_dataset(data / "seismic" / "gom_cdp_nmo.su", length_units="ft")
    velocity = xr.DataArray([1500, 1500, 2300], {"time": [0, 1.8, 7]})
    fit = ds.avo.to_angle(velocity, np.arange(2, 36, 2)).avo.shuey().sel(time=slice(2, 6))
    assert fit.intercept.notnull().all()
    assert xr.corr(fit.intercept, ds.amplitude.isel(offset=slice(-20, None)).mean("offset")) > 0.8

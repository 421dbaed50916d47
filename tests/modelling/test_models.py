"""Building models: by hand, from RMS velocities, and from logs."""

import numpy as np
import pytest
import xarray as xr

import qxr

ROCKS = {"vp": [2000, 3000, 3500], "vs": [900, 1500, 1800], "rho": [2100, 2300, 2400]}


def test_small_units_are_recognised_and_the_last_layer_is_infinite():
    small = qxr.layers(
        **{name: np.array(v) / 1000 for name, v in ROCKS.items()}, thickness=[100, 50]
    )
    xr.testing.assert_allclose(small, qxr.layers(**ROCKS, thickness=[100, 50, 70]))
    assert small.thickness.values.tolist() == [100, 50, np.inf]
    assert small.reference_frequency == 30
    feet = qxr.layers(vp=xr.DataArray([10000], dims="layer", attrs={"units": "ft/s"}))
    assert feet.vp.item() == pytest.approx(3048)


@pytest.mark.parametrize(
    "fault",
    [
        {"qp": [50, 0, 50]},
        {"qs": [50, -3, 50]},
        {"vp": [2000, -3000, 3500]},
        {"vp": [2000, 3.0, 3500]},
        {"vs": [900, 2700, 1800]},
        {"rho": [2100, 2.3, 2400]},
        {"delta": [0, -0.5, 0]},
        {"delta": [0, 2.0, 0]},
        {"epsilon": [0, -0.45, 0]},
        {"thickness": [10, -5]},
    ],
)
def test_an_impossible_rock_is_refused_by_its_layer(fault):
    with pytest.raises(qxr.InputError, match="layer 1"):
        qxr.layers(**{**ROCKS, **fault})


def test_a_model_spoiled_later_is_refused_too():
    with pytest.raises(qxr.InputError, match="layer 0"):
        qxr.layers(**ROCKS).assign(qp=-1).avo.reflectivity()


def test_lengths_must_agree():
    with pytest.raises(qxr.InputError, match="once for each layer"):
        qxr.layers(vp=[2000, 3000], vs=[1, 2, 3])


def test_sweeps_broadcast_and_keep_their_labels():
    q = xr.DataArray([10.0, 20, 40], {"sweep": ["a", "b", "c"]})
    speed = xr.DataArray([[2000, 2500], [2000, 3000]], dims=("draw", "layer"))
    r = qxr.layers(vp=speed, qp=[np.inf, q]).avo.reflectivity([0, 10], frequency=[5, 50]).rpp
    assert r.dims == ("draw", "sweep", "interface", "angle", "frequency")
    one = (
        qxr.layers(vp=[2000, 3000], qp=[np.inf, 20])
        .avo.reflectivity([0, 10], frequency=[5, 50])
        .rpp
    )
    np.testing.assert_allclose(r.sel(draw=1, sweep="b"), one)


@pytest.mark.parametrize("method", ["exact", "series", "born", "fatti"])
def test_nan_in_a_lazy_volume_stays_nan_and_so_does_an_impossible_rock(no_compute, method):
    volume = xr.DataArray([3.0, np.nan, 1.0], dims="x").chunk(x=2)
    with no_compute():
        r = qxr.layers(vp=[2.5, volume], vs=[1.2, 1.5]).avo.reflectivity([0, 20], method=method)
    assert r.rpp.isnull().all(["interface", "angle"]).values.tolist() == [False, True, True]


def test_dix_undoes_the_rms_average_along_a_line():
    speeds, spans = np.array([[1800, 2400, 3100], [1900, 2500, 3000]]), np.array([0.4, 0.3, 0.5])
    times = spans.cumsum()
    rms = xr.DataArray(
        np.sqrt((speeds**2 * spans).cumsum(axis=1) / times), {"cdp": [10, 20], "time": times}
    )
    model = qxr.dix(rms, times)
    np.testing.assert_allclose(model.vp[:, :3], speeds)
    np.testing.assert_allclose(model.thickness[:, :3], speeds * spans / 2)
    picked = qxr.dix(rms, [xr.DataArray([0.4, 0.4, np.nan], {"cdp": [10, 15, 20]}), 0.7])
    np.testing.assert_allclose(picked.vp.isel(layer=0), [1800, 1850, np.nan])


@pytest.mark.parametrize(
    ("speeds", "horizons"), [([3000, 1500], [0.5, 1.0]), ([2000, 2500], [1.0, 0.5])]
)
def test_dix_refuses_what_has_no_real_velocity(speeds, horizons):
    with pytest.raises(qxr.InputError, match="layer 1"):
        qxr.dix(xr.DataArray(speeds, {"time": [0.5, 1.0]}), horizons)


def test_block_averages_moduli_harmonically():
    beds = {
        name: ("depth", np.tile(values[:2], 100).astype(float)) for name, values in ROCKS.items()
    }
    well = xr.Dataset(beds, {"depth": 1000 + 0.5 * np.arange(200)})
    for model in (qxr.block(well, thickness=25), qxr.block(well, tops=[1025, 1050, 1075])):
        modulus = 2 / (1 / (2100 * 2000**2) + 1 / (2300 * 3000**2))
        np.testing.assert_allclose(model.vp, np.sqrt(modulus / 2200))
        assert model.thickness.values.tolist() == [25, 25, 25, np.inf]
        assert model.depth.values.tolist() == [1000, 1025, 1050, 1075]
    assert not qxr.block(well.assign(vs=well.vs * np.nan), thickness=25).vs.any()


def test_block_averages_loss_as_complex_moduli_do():
    vp, qp = np.tile([2000.0, 4000.0], 50), np.tile([50.0, np.inf], 50)
    well = xr.Dataset(
        {"vp": ("depth", vp), "qp": ("depth", qp)},
        {"depth": np.arange(100.0), "reference_frequency": 45.0},
    )
    modulus = 1 / np.mean(1 / (vp**2 * (1 + 1j / qp)))
    model = qxr.block(well, thickness=200)
    assert model.qp.item() == pytest.approx(modulus.real / modulus.imag, rel=1e-3)
    assert model.reference_frequency == 45

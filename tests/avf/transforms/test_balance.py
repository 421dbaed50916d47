"""Spectral balancing."""

import numpy as np
import pytest
import xarray as xr

import qxr
from tests.support import forward

DT = 0.004
REFERENCE = slice(0.3, 0.9)


def layered(traces=24):
    rng = np.random.default_rng(0)
    source = forward.wavelet(DT).values
    values = [np.convolve(r, source, "same") for r in rng.normal(size=(traces, 500))]
    return forward.dataset(values, DT)


def rms(cube, dims):
    return np.sqrt((abs(cube.spectrum) ** 2).mean(dims))


@pytest.mark.parametrize(("pool", "dims"), [("all", ["trace", "time"]), (None, ["time"])])
def test_bands_agree_over_the_reference(pool, dims):
    cube = layered().avf.fst(fmin=8, fmax=64)
    balanced = cube.avf.balance(REFERENCE, pool=pool)
    np.testing.assert_allclose(rms(balanced.sel(time=REFERENCE), dims), 1, rtol=1e-6)
    np.testing.assert_allclose(balanced.spectrum * balanced.reference_rms, cube.spectrum)


def test_the_gain_holds_beyond_the_reference():
    balanced = layered(200).avf.fst(fmin=8, fmax=64, step=4).avf.balance(REFERENCE)
    deeper = rms(balanced.sel(time=slice(1.1, 1.7)), ["trace", "time"])
    np.testing.assert_allclose(deeper, 1, atol=0.1)


def test_a_pool_is_its_live_traces_within_the_width():
    ds = layered(7)
    ds.amplitude[2], ds.amplitude[3] = 0, np.nan
    cube = ds.avf.fst([15, 30])
    found = cube.avf.balance(REFERENCE, pool={"trace": 5}).reference_rms
    expected = rms(cube.isel(trace=[1, 4, 5]).sel(time=REFERENCE), ["trace", "time"])
    np.testing.assert_allclose(found.isel(trace=3), expected)
    assert cube.avf.balance(REFERENCE, pool=None).spectrum[2].isnull().all()


def test_a_slice_may_run_between_horizons():
    cube = layered(2).avf.fst([15, 30])
    top = xr.DataArray([0.3, 0.7], dims="trace")
    balanced = cube.avf.balance(slice(top, top + 0.4), pool=None)
    own = balanced.isel(trace=1).sel(time=slice(0.699, 1.101))
    np.testing.assert_allclose(rms(own, "time"), 1)


@pytest.mark.parametrize("pool", ["all", None])
def test_avo_is_kept_and_is_the_same_at_each_frequency(pool):
    angle = np.array([5.0, 15, 25, 35])
    strength = 0.1 - 0.5 * np.sin(np.radians(angle)) ** 2
    events = [(np.full(4, 0.401), 0.2), (np.full(4, 1.2), strength[:, None])]
    values = forward.traces(forward.wavelet(DT), events, DT)
    ds = forward.dataset(values, DT, ("angle", "time"), angle=angle)
    cube = ds.avf.fst([15, 30, 60], step=2)
    avo = qxr.extract(cube.avf.balance(0.401, pool=pool).avo.shuey(), 1.2)
    np.testing.assert_allclose(avo.intercept, 0.1 / 0.2, rtol=0.005)
    np.testing.assert_allclose(avo.gradient, -0.5 / 0.2, rtol=0.005)
    on_target = qxr.extract(cube.avf.balance(1.2, pool=pool).avo.shuey(), 1.2)
    np.testing.assert_allclose(on_target.gradient / on_target.intercept, -5, rtol=0.005)


def test_a_balanced_cube_gives_no_q_even_from_a_file(tmp_path):
    qxr.save(layered(2).avf.fst().avf.balance(REFERENCE), tmp_path / "cube.nc")
    cube = qxr.open_dataset(tmp_path / "cube.nc")
    for ds in (cube, qxr.extract(cube, 0.6)):
        with pytest.raises(qxr.InputError, match="before it is balanced"):
            ds.avf.invert_q(0.6, wavelet=forward.wavelet(DT))


@pytest.mark.parametrize("reference", [slice(300, 900), slice(0.9, 0.3), 600, slice(0, 0.1)])
def test_a_reference_with_no_data_is_refused(reference):
    ds = layered(2)
    with pytest.raises(qxr.InputError, match="reference"):
        ds.where(ds.time > 0.2).avf.fst([20]).avf.balance(reference)

"""The non-redundant and the classical S-transforms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qxr
from tests.support import forward


@given(samples=st.integers(2, 2100))
def test_tiles_invert_exactly_and_are_not_redundant(samples):
    ds = forward.dataset(np.random.default_rng(samples).normal(size=(2, samples)), 0.004, start=0.1)
    tiles = ds.avf.tiles()
    assert tiles.sizes["tile"] == samples // 2 + 1
    back = tiles.avf.from_tiles()
    np.testing.assert_allclose(back.amplitude, ds.amplitude, atol=1e-10)
    np.testing.assert_allclose(back.time, ds.time)


@pytest.mark.parametrize("samples", [64, 101, 462])
def test_each_tile_is_a_band_average_at_its_time(samples):
    trace = np.random.default_rng(0).normal(size=samples)
    tiles = forward.dataset(trace, 0.002, start=1.0).avf.tiles()
    f, spectrum, first = np.fft.rfftfreq(samples, 0.002), np.fft.rfft(trace), 0
    for centre, band in tiles.groupby("tile_frequency"):
        bins = slice(first, first + band.sizes["tile"])
        turns = np.exp(2j * np.pi * np.outer(band.tile_time - 1.0, f[bins]))
        np.testing.assert_allclose(band.tiles, (turns * spectrum[bins]).mean(axis=1), atol=1e-10)
        assert centre == pytest.approx(f[bins].mean())
        first = bins.stop


def test_tiles_take_mutes_as_zero_and_dead_traces_as_nan():
    values = np.ones((2, 40))
    values[0, :5], values[1] = np.nan, np.nan
    back = forward.dataset(values, 0.002).avf.tiles().avf.from_tiles().amplitude
    np.testing.assert_allclose(back[0], np.nan_to_num(values[0]), atol=1e-12)
    assert back[1].isnull().all()


def test_missing_tiles_are_refused():
    tiles = forward.dataset(np.ones(40), 0.002).avf.tiles()
    with pytest.raises(qxr.InputError, match="all 21 tiles"):
        tiles.isel(tile=slice(10)).avf.from_tiles()


@pytest.mark.parametrize("samples", [128, 201, 500])
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 2e-6), (np.float64, 1e-7)])
def test_stockwell_matches_the_stockwell_package(samples, dtype, tolerance):
    peer = pytest.importorskip("stockwell.st")
    values = np.random.default_rng(1).normal(size=(2, samples)).astype(dtype)
    ours = forward.dataset(values, 0.002).avf.stockwell().spectrum
    for trace, cube in zip(values, ours, strict=True):
        np.testing.assert_allclose(cube, peer.st(trace.astype(float)), atol=tolerance)


def test_a_unit_cosine_has_modulus_one():
    cosine = np.cos(2 * np.pi * 30 * np.arange(500) * 0.002 + 0.4)
    cube = forward.dataset(cosine, 0.002).avf.stockwell(fmin=20, fmax=40)
    assert cube.frequency.values.tolist() == list(range(20, 41))
    np.testing.assert_allclose(abs(cube.spectrum.sel(frequency=30)), 1)

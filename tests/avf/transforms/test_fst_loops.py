"""``fst``'s own inverse FFT agrees with numpy's, and ``fst`` works without it."""

import logging

import numpy as np
import pytest
import xarray as xr
from hypothesis import example, given
from hypothesis import strategies as st

import qxr  # noqa: F401 (for the accessor)
from qxr.kernels.spectral.transforms import bands, fst, fst_loops

DT = 0.002
CENTRES = 5 * 2 ** (np.arange(22) / 4)
ROUNDING = {"complex64": 1e-6, "complex128": 1e-14}


def assert_equal_but_for_rounding(actual, expected):
    allowed = ROUNDING[actual.dtype.name] * np.abs(expected).max()
    np.testing.assert_allclose(actual, expected, rtol=0, atol=allowed)


def assert_cube_is_right(samples, dtype):
    values = np.random.default_rng(samples).standard_normal((3, samples)).astype(dtype)
    ds = xr.Dataset({"amplitude": (("cdp", "time"), values)}, {"time": DT * np.arange(samples)})
    windows = bands.gaussian(CENTRES, DT, samples)
    spectra = np.fft.rfft(values.astype(float), windows.size)[:, None]
    expected = np.fft.ifft(spectra * windows.weights, windows.size, norm="forward")[..., :samples]
    assert_equal_but_for_rounding(ds.avf.fst(CENTRES).spectrum.values, expected)


@pytest.mark.parametrize("dtype", [np.dtype(name) for name in ROUNDING], ids=str)
@given(
    twos=st.integers(0, 5), threes=st.integers(0, 3), fives=st.integers(0, 2), cut=st.floats(0, 1)
)
@example(twos=0, threes=0, fives=0, cut=0)
def test_any_length_with_small_factors_agrees_with_numpy(dtype, twos, threes, fives, cut):
    size = 8 * 2**twos * 3**threes * 5**fives
    samples, rng = size - int(cut * (size - 1)), np.random.default_rng(size)
    spectra = np.fft.rfft(rng.standard_normal((2, size)))
    stops = np.array([1, size // 5, size // 2 + 1])
    weights = rng.uniform(size=(3, size // 2 + 1)) * (np.arange(size // 2 + 1) < stops[:, None])
    room = np.full((3, 3, samples), np.nan, dtype)
    spans = np.column_stack([0 * stops, stops])
    fst_loops.fill(spectra, weights, spans, fst_loops.plan(size, dtype), room[:2])
    expected = np.fft.ifft(spectra[:, None] * weights, size, norm="forward")
    allowed = ROUNDING[dtype.name] * np.abs(expected).max()
    np.testing.assert_allclose(room[:2], expected[..., :samples], rtol=0, atol=allowed)
    assert np.isnan(room[2]).all()


@pytest.mark.parametrize("size", [2, 1001, 8 * 7])
def test_other_lengths_get_no_plan(size):
    assert fst_loops.plan(size, np.dtype(complex)) is None


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("samples", [5, 501, 1003])
def test_fst_uses_it_and_is_right_to_rounding(samples, dtype, monkeypatch):
    assert fst.vector_fft_works(np.promote_types(dtype, "c8"))
    monkeypatch.delattr(fst, "_short_inverse")
    assert_cube_is_right(samples, dtype)


def test_fst_takes_scipys_fft_if_numba_cannot_build_its_own(monkeypatch, caplog, request):
    def broken(*_):
        raise AttributeError("numba has changed")

    monkeypatch.setattr(fst_loops, "_fill", broken)
    fst.vector_fft_works.cache_clear()
    request.addfinalizer(fst.vector_fft_works.cache_clear)
    with caplog.at_level(logging.INFO, "qxr"):
        assert_cube_is_right(200, "f4")
    assert "numba has changed" in caplog.text


def test_fst_takes_scipys_fft_if_its_own_gives_wrong_numbers(monkeypatch, request):
    monkeypatch.setattr(fst_loops, "fill", lambda *arguments: arguments[-1].fill(1))
    fst.vector_fft_works.cache_clear()
    request.addfinalizer(fst.vector_fft_works.cache_clear)
    assert_cube_is_right(200, "f4")

"""fst's hand-written LLVM, and the plain filter that stands in for it."""

import importlib
import logging
import sys
from types import SimpleNamespace

import numba
import numba.core
import numpy as np
import pytest
import xarray as xr

from qxr.kernels import spectral
from qxr.kernels.spectral import bands, upsampling, upsampling_loops

LLVM = "qxr.kernels.spectral.llvm_loops"
DT = 0.002
FLOAT32 = np.dtype(np.float32)
CENTRES = 5 * 2 ** (np.arange(20) / 4)


def noise(samples):
    values = np.random.default_rng(samples).standard_normal((3, samples)).astype(np.float32)
    time = DT * np.arange(samples)
    return xr.Dataset({"amplitude": (("cdp", "time"), values)}, {"time": time})


def cube(ds):
    return ds.avf.fst(CENTRES).spectrum.values


def assert_equal_but_for_rounding(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-6 * np.abs(expected).max())


def by_whole_ffts(ds):
    samples = ds.sizes["time"]
    windows = bands.gaussian(CENTRES, DT, samples)
    spectra = np.fft.rfft(ds.amplitude.values.astype(float), windows.size)[:, None]
    return np.fft.ifft(spectra * windows.weights, windows.size, norm="forward")[..., :samples]


def assert_single_precision_cube_is_right(ds):
    assert_equal_but_for_rounding(cube(ds), by_whole_ffts(ds))


@pytest.mark.parametrize("samples", [5, 501, 1003])
def test_double_precision_is_filtered_too_and_keeps_twelve_digits(samples):
    assert upsampling.plan(bands.gaussian(CENTRES, DT, samples), samples, upsampling.DOUBLE)
    ds = noise(samples).astype(float)
    expected = by_whole_ffts(ds)
    np.testing.assert_allclose(cube(ds), expected, rtol=0, atol=1e-12 * np.abs(expected).max())


@pytest.fixture
def undecided(monkeypatch, tmp_path):
    """As in a new process, with nothing of the LLVM module imported, compiled or cached."""
    importlib.import_module(LLVM)  # so that it is there to be put back
    monkeypatch.delitem(sys.modules, LLVM)
    monkeypatch.delattr(spectral, "llvm_loops")
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    upsampling_loops.interpolator.cache_clear()
    yield
    upsampling_loops.interpolator.cache_clear()


def test_the_installed_numba_builds_the_fast_filter():
    assert upsampling_loops.interpolator(FLOAT32) is importlib.import_module(LLVM).interpolate


@pytest.mark.parametrize("samples", [5, 64, 501, 1003])
def test_the_plain_filter_gives_the_same_bands(samples, monkeypatch):
    groups = upsampling.plan(bands.gaussian(CENTRES, DT, samples), samples, upsampling.SINGLE)
    assert {group.factor for group in groups} == {2, 4, 8, 16, 32}
    ds = noise(samples)
    fast = cube(ds)
    monkeypatch.setattr(upsampling_loops, "interpolator", lambda _: upsampling_loops.interpolate)
    assert_equal_but_for_rounding(cube(ds), fast)
    assert_single_precision_cube_is_right(ds)


def test_the_plain_filter_is_taken_if_numbas_internals_have_moved(undecided, monkeypatch, caplog):
    with monkeypatch.context() as patch, caplog.at_level(logging.INFO, "qxr"):
        patch.delattr(numba.core, "cgutils")
        patch.setitem(sys.modules, "numba.core.cgutils", None)
        assert upsampling_loops.interpolator(FLOAT32) is upsampling_loops.interpolate
    assert "numba.core.cgutils" in caplog.text
    assert_single_precision_cube_is_right(noise(200))


@pytest.mark.parametrize(
    ("internal", "missing"),
    [("types", "void"), ("cgutils", "unpack_tuple")],
    ids=["typing", "lowering"],
)
def test_the_plain_filter_is_taken_if_the_fast_one_cannot_compile(
    internal, missing, undecided, monkeypatch, caplog
):
    monkeypatch.setattr(importlib.import_module(LLVM), internal, SimpleNamespace())
    with caplog.at_level(logging.INFO, "qxr"):
        assert_single_precision_cube_is_right(noise(200))
    assert upsampling_loops.interpolator(FLOAT32) is upsampling_loops.interpolate
    assert f"no attribute '{missing}'" in caplog.text

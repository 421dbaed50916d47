"""Local spectra, and the bands in which they can be trusted."""

import numpy as np
import pytest
import xarray as xr

import qxr
from tests.support import forward

DT = 0.002
SOURCES = {
    "spike": "spike",
    "ricker": forward.wavelet(DT),
    "causal": forward.wavelet(DT, "causal"),
    "ormsby": qxr.ormsby([5, 10, 50, 70], DT),
}


def event(source, q=20):
    return forward.traces(source, [(0.8, lambda f: forward.coefficient(f, 1.2, q))], DT)


@pytest.mark.parametrize("kind", SOURCES)
@pytest.mark.parametrize("q", [5, 30, np.inf])
def test_every_band_of_a_lone_event_is_resolved(kind, q):
    assert forward.dataset(event(SOURCES[kind], q), DT).avf.spectra(0.8).resolved.all()


@pytest.mark.parametrize("kind", ["spike", "ricker", "causal"])
@pytest.mark.parametrize("listed", [False, True])
def test_no_resolved_band_is_changed_by_over_five_percent(kind, listed):
    rng = np.random.default_rng(0)
    times = 0.8 + rng.uniform(0.045, 0.4, 150) * rng.choice([-1, 1], 150)
    sizes = 0.09 * rng.choice([-3, -1, -0.3, 0.1, 0.3, 1], (150, 1))
    alone = event(SOURCES[kind])
    both = forward.dataset(alone + forward.traces(SOURCES[kind], [(times, sizes)], DT), DT)
    read = both.avf.spectra(0.8, neighbours=[xr.DataArray(times, dims="trace")] if listed else None)
    change = abs(read.spectrum / forward.dataset(alone, DT).avf.spectra(0.8).spectrum - 1)
    assert change.where(read.resolved).max() <= 0.05
    assert read.resolved.mean() > 0.4


@pytest.mark.parametrize("gap", [0.04, 0.1, 0.25])
def test_a_band_four_periods_clear_of_a_spike_is_resolved(gap):
    trace = np.zeros(800)
    trace[[400, 400 + round(gap / DT)]] = 1, -1.2
    read = forward.dataset(trace, DT).avf.spectra(0.8)
    assert read.resolved[read.frequency * gap >= 4].all()
    assert not read.resolved[read.frequency * gap <= 2].any()


def test_a_pick_between_samples_reads_the_coefficient():
    source = forward.wavelet(DT, "mixed")
    ds = forward.dataset(forward.traces(source, [(0.8007, -0.13)], DT), DT)
    np.testing.assert_allclose(
        ds.avf.spectra(0.8007, wavelet=source, fmax=70).rpp, -0.13, atol=1e-5
    )


def test_a_trace_with_no_pick_is_nan_and_unresolved():
    ds = forward.dataset(np.tile(event("spike"), (2, 1)), DT)
    read = ds.avf.spectra(xr.DataArray([0.8, np.nan], dims="trace")).isel(trace=1)
    assert read.spectrum.isnull().all()
    assert not read.resolved.any()

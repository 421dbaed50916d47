"""Pooled interval Q: less noise, no bias from misalignment, and the flags of what was pooled."""

import numpy as np
import pytest
import xarray as xr

from tests.support import forward, geology, rocks
from tests.support.checks import coverage, flagged, flags_of

DT = 0.004


def line(base, noise, count=None, q=60):
    """Events at 0.3 s and at ``base``, with white noise as a share of the first."""
    lower = forward.lossy(1.0, (np.asarray(base)[..., None] - 0.3) / q)
    clean = forward.traces(forward.wavelet(DT), [(0.3, 1.0), (base, lower)], DT, 300)
    shape = (count or len(clean), 300)
    return forward.dataset(clean + noise * np.random.default_rng(0).normal(size=shape), DT)


def error(fit, q=60):
    return float(np.sqrt(((fit.inverse_q * q - 1) ** 2).mean()))


@pytest.mark.parametrize(("width", "noise"), [(9, 0.02), (9, 0.1), (49, 0.1), (99, 0.2)])
def test_a_pool_does_as_well_as_its_mean_trace(width, noise):
    ds, whole = line(0.9, noise, 1200), {"trace": slice(width, -width)}
    mean = ds.rolling(trace=width, center=True).mean().isel(whole).avf.interval_q([0.3, 0.9])
    fit = ds.avf.interval_q([0.3, 0.9], pool={"trace": width}).isel(whole)
    assert error(fit) < 1.1 * error(mean)
    assert fit.usable.mean() >= mean.usable.mean() - 0.02


@pytest.mark.parametrize("picking", ["exact", "rounded", "rough"])
def test_dip_and_imperfect_picks_are_not_read_as_loss(picking):
    base = np.linspace(0.8, 0.9013, 200)
    rough = base + 0.003 * np.random.default_rng(1).normal(size=200)
    picks = {"exact": base, "rounded": np.round(base / DT) * DT, "rough": rough}[picking]
    fit = line(base, 0.02).avf.interval_q([0.3, xr.DataArray(picks, dims="trace")], pool="all")
    assert error(fit) < 0.025


def test_picks_between_samples_keep_the_whole_gain():
    base = np.linspace(0.8, 0.9013, 400)
    picks = [0.3, xr.DataArray(base, dims="trace")]
    dipping = line(base, 0.05).avf.interval_q(picks, pool="all")
    flat = line(0.85, 0.05, 400).avf.interval_q([0.3, 0.85], pool="all")
    assert dipping.fmax.item() == pytest.approx(flat.fmax.item(), abs=2)


@pytest.mark.parametrize("noise", [0.02, 0.2])
def test_independent_geology_is_averaged_without_bias(noise):
    ds = geology.section(rocks.reflectivity(400, 1.8), geology.loss_of(60), dt=DT, noise=noise)
    assert error(ds.avf.interval_q([0.4, 1.4], pool="all")) < 0.08
    assert coverage(ds.avf.interval_q([0.4, 1.4], pool={"trace": 21}), 1 / 60) >= 0.88


def crowded(count, clean):
    base = np.where(np.arange(count) < clean, 0.7, 0.44)
    return line(base, 0.001, q=12), [0.3, xr.DataArray(base, dims="trace")]


@pytest.mark.parametrize(("clean", "flags"), [(1, {"interference"}), (12, set())])
def test_flagged_traces_stay_out_and_a_majority_flags_the_pool(clean, flags):
    ds, picks = crowded(20, clean)
    fit = ds.avf.interval_q(picks, window_length=0.3, pool="all")
    assert flags_of(fit) == flags
    assert error(fit, 12) < 0.03


def test_a_trace_keeps_its_own_flag_in_a_clean_pool():
    ds, picks = crowded(20, 19)
    ds.amplitude[3] = np.nan
    fit = ds.avf.interval_q(picks, window_length=0.3, pool={"trace": 9}).isel(layer=0)
    assert np.flatnonzero(flagged(fit, "interference")).tolist() == [19]
    assert np.flatnonzero(flagged(fit, "no_data")).tolist() == [3]


def test_a_trace_that_fits_poorly_or_has_no_room_stays_out():
    ds = line(0.9, 0.001, 9)
    ds.amplitude[0] += 2 * np.cos(2 * np.pi * 60 * ds.time) * np.exp(-((ds.time - 0.9) ** 2) / 0.02)
    picks = [0.3, xr.DataArray([0.9] * 8 + [0.34], dims="trace")]
    assert error(ds.avf.interval_q(picks, pool="all")) < 0.02
    fit = ds.avf.interval_q(picks, pool={"trace": 5}).isel(layer=0)
    assert flagged(fit, "poor_fit")[0]
    assert flagged(fit, "unresolved")[8]


def test_a_pool_of_nothing_says_why():
    ds = line(0.9, 0.001, 3)
    assert flagged((ds * np.nan).avf.interval_q([0.3, 0.9], pool="all"), "no_data")
    crossed = xr.DataArray([0.2] * 3, dims="trace").chunk()
    assert flagged(ds.avf.interval_q([0.3, crossed], pool="all"), "bad_interval")

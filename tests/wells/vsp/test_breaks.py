"""First breaks, and the ties that they serve."""

import numpy as np
import pytest
import xarray as xr

import qxr
from tests.support import boreholes, forward, wells
from tests.support.boreholes import LEVELS


def arrivals(times, dt=0.002, **wavelet):
    return forward.traces(forward.wavelet(dt, **wavelet), [(times, 1)], dt)


def as_vsp(traces, dt=0.002, levels=LEVELS):
    return forward.dataset(traces, dt, ("receiver_depth", "time"), receiver_depth=levels)


@pytest.mark.parametrize("dt", [0.001, 0.004])
@pytest.mark.parametrize("sign", [1, -1])
def test_picks_fall_between_samples(dt, sign):
    times = LEVELS / 2431
    picks = qxr.first_breaks(as_vsp(sign * arrivals(times, dt), dt))
    np.testing.assert_allclose(picks, times, atol=0.03 * dt)


@pytest.mark.parametrize("wavelet", [{"kind": "causal"}, {"phase": 90}, {"kind": "mixed"}], ids=str)
def test_any_wavelet_is_picked_on_one_lobe(wavelet):
    rng, times = np.random.default_rng(0), LEVELS / 2431
    traces = arrivals(times, **wavelet) * rng.choice([-1, 1], (LEVELS.size, 1))
    late = qxr.first_breaks(as_vsp(traces + 0.003 * rng.normal(size=traces.shape))) - times
    assert np.ptp(late.values) < 5e-4
    assert abs(late).max() < 0.01


def test_tube_waves_casing_waves_crosstalk_and_bursts_are_passed_over():
    times = LEVELS / 2431
    traces = arrivals(times) + 6 * arrivals(LEVELS / 1500 - 0.1, frequency=20)
    traces += 0.8 * arrivals(LEVELS / 5400) * (LEVELS < 1400)[:, None]
    traces[:, 1] += 2
    traces[30] += 3 * arrivals([0.35])[0]
    with pytest.warns(qxr.InputWarning, match="pass over one at 1500 m/s"):
        np.testing.assert_allclose(qxr.first_breaks(as_vsp(traces)), times, atol=2e-4)


@pytest.mark.parametrize("offset", [0, 300])
@pytest.mark.parametrize("datum", [None, 30])
def test_picks_tie_a_well_as_checkshots_do(offset, datum):
    well = boreholes.well(0)
    time = 0.66 + np.append(0, np.cumsum(1 / well.vp.values[:-1]))
    trace = forward.dataset(wells.seismic(well, time, forward.wavelet(0.004), 0.004), 0.004)
    below_sea = LEVELS - (datum or 0)
    one_way = np.interp(LEVELS, well.depth, time) / 2 * np.hypot(1, offset / below_sea)
    vsp = as_vsp(arrivals(one_way), levels=below_sea).assign_coords(offset=offset)
    if datum:
        well = well.assign(tvd=well.depth).assign_attrs(qxr_datum=datum)
        vsp = vsp.assign_coords(tvdss=vsp.receiver_depth)
    tie = trace.avf.tie(well, qxr.first_breaks(vsp), stretch=False)
    assert abs(tie.well_time - xr.DataArray(time, dims="depth")).max() < 1e-3
    assert abs(tie.time_shift) < 1e-3

"""Compensation, wavelets, balancing and moveout, on real traces. This needs QXR_TEST_DATA."""

import numpy as np
import xarray as xr

import qxr
from tests.benchmarks.harness import Figure, best, data_folder, real_fft, real_traces


def cost(name, call, ds, at_most=None):
    traces = np.nan_to_num(ds.amplitude.values)
    ours, floor = best(call, real_fft(traces), repeats=3)
    note = f"{np.prod(traces.shape[:-1]) / ours:,.0f} traces/s"
    return Figure(name, ours / floor, "real FFTs", at_most=at_most, note=note)


def run():
    ds = real_traces(6000)
    q = xr.DataArray(np.linspace(60, 140, ds.sizes["cdp"]), dims="cdp")
    yield cost("`compensate`, Q varying by trace", lambda: ds.avf.compensate(q), ds, 50)
    field, tiles, cube = ds.avf.q_field(), ds.avf.tiles(), ds.avf.fst([15, 30, 45])
    yield cost("`compensate` with a Q field", lambda: ds.avf.compensate(field), ds, 50)
    yield cost("`from_tiles`", tiles.avf.from_tiles, ds)
    yield cost("`balance`, three bands", lambda: cube.avf.balance(slice(1, 2)), ds)
    yield cost("`wavelet`", lambda: ds.avf.wavelet(slice(1, 2), pool="all"), ds)

    gather = qxr.open_dataset(data_folder() / "seismic" / "gom_cdp_nmo.su", length_units="ft")
    gather = gather.squeeze(drop=True).isel(time=slice(1500))
    gathers = gather.expand_dims(gather=64).compute().copy(deep=True)
    yield cost("`nmo`", lambda: gathers.avo.nmo(2000), gathers)
    angles = np.arange(31)
    yield cost("`to_angle`, 92 offsets to 31", lambda: gathers.avo.to_angle(2000, angles), gathers)

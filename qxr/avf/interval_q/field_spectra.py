"""The signal and the noise behind a Q field, measured again from one line of the traces."""

from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.field import noise, spectra
from qxr.kernels.interval_q.field.grid import FieldGrid
from qxr.lazy import records
from qxr.lazy.summing import Measure, summed

_ZONES = 3  # shallow, middle and deep


class Zone(NamedTuple):
    """Mean power spectra between two times, on the line's ``frequency``."""

    top: float
    base: float
    signal: Array
    noise: Array
    fitted: Array  # one source under the field's loss; NaN outside the band of the signal


class LineSpectra(NamedTuple):
    """What some neighbouring traces hold."""

    time: Array  # of each window
    frequency: Array
    shares: bool  # whether they share their geology. If not, the noise is unknown, and is zero
    coherence: Array  # (time, frequency)
    zones: list[Zone]


def measured(profile: xr.Dataset, traces: xr.Dataset) -> LineSpectra:
    """The spectra of ``traces``, beside a ``profile`` of their field that is on ``time`` alone."""
    amplitude, axis = schema.traces(traces)
    first, last = profile["time"].values[[0, -1]]
    start, end = max(float(profile["start"]), first), min(float(profile["end"]), last)
    grid = FieldGrid(*axis, start, end, profile.attrs.get("qxr_resolution", 0.5), (None, None))
    if not grid.windows.size:
        raise InputError("The field and these traces share no times. Pass the data that it is of.")
    shapes = spectra.BinSpectra.shapes(grid)
    measure = Measure(partial(spectra.measure, grid=grid), shapes, spectra.Recorded.shapes())
    span = [xr.Variable((), start), xr.Variable((), end)]
    values = summed(measure, amplitude.variable, span, "all").sums.values.values
    total = records.unpack(values.reshape(-1, values.shape[-1]).sum(axis=0)[None], shapes)
    if not (used := total.fold > 0).any():
        raise InputError("These traces are dead where the field has a Q. Select others.")
    between = noise.from_neighbours(total.power, total.shared, used)

    time, f, used = grid.centres[grid.windows][used[0]], grid.frequency, used[0]
    fold = total.fold[0, used, None]
    power, unshared = total.power[0, used] / fold, between.unshared[0, used] / fold
    loss, low, high = (
        np.interp(time, profile["time"], profile.get(name, 0 * profile["loss"] + default))
        for name, default in (("loss", 0), ("fmin", 0), ("fmax", np.inf))
    )
    parts = np.array_split(np.arange(time.size), min(_ZONES, time.size))
    signal = np.array([(power - unshared)[part].mean(axis=0) for part in parts])
    inside = [(f >= np.median(low[part])) & (f <= np.median(high[part])) for part in parts]
    lost = np.array([2 * np.pi * f * loss[part].mean() for part in parts])
    fitted = _one_source(signal, np.array(inside) & (signal > 0), lost)
    zones = [
        Zone(time[part[0]], time[part[-1]], signal[k], unshared[part].mean(axis=0), fitted[k])
        for k, part in enumerate(parts)
    ]
    coherence = noise.smoothed_share(total.shared, total.power, used[None])[0, used]
    return LineSpectra(time, f, bool(between.shares[0]), coherence, zones)


def _one_source(signal: Array, inside: Array, lost: Array) -> Array:
    """exp(a + s(f) − ``lost``), fitted to ``signal`` on (zone, frequency) where ``inside``."""
    zone, frequency = np.nonzero(inside)
    design = np.hstack([np.eye(len(signal))[zone], np.eye(signal.shape[1])[frequency]])
    solution = np.linalg.lstsq(design, np.log(signal[inside]) + lost[inside])[0]
    fitted = np.full(signal.shape, np.nan)
    fitted[inside] = np.exp(design @ solution - lost[inside])
    return fitted

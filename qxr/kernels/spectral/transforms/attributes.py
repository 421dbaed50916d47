"""The shape of the local spectrum at each time, in four numbers.

With P_b = |S(b, τ)|² in the band centred on f_b, and Δ_b the stretch of frequency that it stands
for in the trapezium rule, so that closely spaced bands do not count for more:

    centroid        f_c = Σ Δ_b P_b f_b / Σ Δ_b P_b
    bandwidth       √(Σ Δ_b P_b (f_b − f_c)² / Σ Δ_b P_b)
    slope           Σ Δ_b (f_b − m) ln √P_b / Σ Δ_b (f_b − m)²,    m = Σ Δ_b f_b / Σ Δ_b
    peak_frequency  the top of a parabola in ln P against ln f, through the strongest three bands

These are the usual moments of a power spectrum, and the least-squares line through its logarithm.
"""

from typing import NamedTuple

import numpy as np

from qxr.kernels.core.types import Array
from qxr.kernels.spectral.transforms import fst
from qxr.kernels.spectral.transforms.bands import Bands


class Attributes(NamedTuple):
    """Each on (row, time). ``slope`` is in nepers per Hz, and the others are in Hz."""

    peak_frequency: Array
    centroid: Array
    bandwidth: Array
    slope: Array


def of_cube(cube: Array, *, frequency: Array, out: dict[str, Array]) -> None:
    """Fill the ``Attributes`` in ``out``, with NaN where a band is NaN or all are zero.

    ``cube`` is complex on (row, band, time). ``frequency`` is (band,), ascending, in Hz.
    """
    from qxr.kernels.core import elementary_loops
    from qxr.kernels.spectral.transforms import attribute_loops

    peak, centroid, bandwidth, slope = Attributes(**out)
    real = centroid.dtype
    widths = np.convolve(np.diff(frequency), [0.5, 0.5])
    offset = frequency - np.average(frequency, weights=widths)
    slope_filter = widths * offset / (2 * np.sum(widths * offset**2))  # 2, as level is of power
    by_band = np.array([frequency, np.log(frequency), widths, slope_filter], real)
    f, log_f, widths, slope_filter = by_band
    parts = cube.view(real)
    parts.flags.writeable = False
    power = np.empty(cube.shape[1:], real)
    strongest = np.empty(cube.shape[2], np.int32)
    for row in range(len(cube)):
        moments = centroid[row], bandwidth[row]
        attribute_loops.moments(parts[row], f, widths, power, strongest, *moments)
        elementary_loops.log_in_place(power)
        attribute_loops.shape(power, strongest, log_f, slope_filter, peak[row], slope[row])
    np.exp(peak, out=peak)
    peak[np.isnan(centroid)] = np.nan


def of_traces(traces: Array, *, bands: Bands, step: int, out: dict[str, Array]) -> None:
    """``of_cube`` for the ``fst`` of traces on (row, sample), and NaN in their mutes."""
    from qxr.kernels.core.mute_loops import live_ranges

    rows, kept = out["centroid"].shape
    dtype = np.promote_types(traces.dtype, np.complex64)
    cube = np.empty((rows, len(bands.centres), kept), dtype)
    fst.transform(traces, bands=bands, step=step, out={"spectrum": cube})
    of_cube(cube, frequency=np.array(bands.centres), out=out)
    live = live_ranges(traces)
    sample = np.arange(kept) * step
    muted = (sample < live.first[:, None]) | (sample >= live.stop[:, None])
    for values in out.values():
        np.copyto(values, np.nan, where=muted)

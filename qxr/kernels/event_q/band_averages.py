"""An event as band averages: from local spectra, or from a cube.

Each average is modelled as that of the whole product W R e^(iφ − 2πifδ). Bird averages F over the
band in the same way, for W = 1. Keeping the wavelet inside, and the whitening, are qxr's own.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.signals import wavelet_spectrum
from qxr.kernels.core.types import Array
from qxr.kernels.event_q.observations import Averages, Panel
from qxr.kernels.event_q.windows import noise_span
from qxr.kernels.spectral.transforms.bands import Bands

_NEGLIGIBLE_WEIGHT = 1e-9
"""A frequency is left out if no band weights it by more than this share of the band's peak weight.
Its contribution would be below the rounding of float32 data."""

_WEAKEST_DIRECTION = 1e-5
"""Whitening drops eigenvectors whose eigenvalue is under this share of the largest. It divides by
the eigenvalue's square root, so it then magnifies rounding errors by at most about 300."""

# Noise is measured at some of the cube's times about the event. More of them give a steadier
# estimate, and take longer.
_LAGS_EACH_SIDE = 32
_FARTHEST_LAG = 0.6  # share of ``noise_span``: half, plus room for the stride being rounded up
_FEWEST_STEPS = 4  # time steps used on each side, however coarsely the cube is sampled

_MOST_UNRESOLVED = 0.5
"""An event is flagged if more than this share of its energy lies in bands that neighbouring events
contaminate, since those bands then decide the fit."""


def from_spectra(
    spectra: Array, wavelets: Array, thickness: Array, *, bands: Bands, first_lag: float
) -> Averages:
    """Whiten averages that were read at the picks.

    Parameters
    ----------
    spectra, wavelets
        (row, band), complex, and (row or 1, lag).
    thickness
        (row,): a layer's thickness in seconds, or 0.
    bands, first_lag
        The bands, and the lag of the wavelets' first sample in seconds.
    """
    whitener, basis = _whitening(bands)
    count = basis.shape[1]
    return Averages(
        frequency=bands.frequencies[:count],
        values=np.einsum("vb,rb->rv", whitener, spectra),
        wavelet=wavelet_spectrum(wavelets, first_lag, bands.dt, bands.size)[:, :count],
        top=np.zeros(len(spectra)),
        thickness=thickness,
        basis=basis,
    )


def from_cube(
    cube: Array,
    wavelets: Array,
    rows: Array,
    top: Array,
    thickness: Array,
    *,
    bands: Bands,
    step: float,
    first_lag: float,
) -> Panel:
    """``from_spectra`` at the time nearest each event, with the cube around it.

    A cube cannot be interpolated, so the rest of the event's time goes into δ.

    Parameters
    ----------
    cube
        (any row, band, time), with times ``step`` seconds apart.
    rows
        (row,): the row of ``cube`` that each event is in. The other arguments follow ``rows``.
    top
        (row,): the pick, in seconds after the cube's first time.
    """
    times = cube.shape[2]
    middle = np.rint((top + thickness / 2) / step).astype(int).clip(0, times - 1)
    offsets = _offsets(step, bands.dt)
    index = middle[:, None] + offsets
    around = cube[rows[:, None], :, index.clip(0, times - 1)].astype(complex)
    around[(index < 0) | (index >= times)] = np.nan
    at_middle = around[:, offsets.size // 2]
    seen = from_spectra(at_middle, wavelets, thickness, bands=bands, first_lag=first_lag)
    return Panel(
        **vars(seen) | {"top": top - middle * step},
        around=around,
        lags=offsets * step,
        whitener=_whitening(bands).whitener,
        size=bands.size,
    )


def interference(spectra: Array, resolved: Array) -> Array:
    """The flag on (row,) for events with most of their energy in bands that are not resolved.

    Both arguments are (row or 1, band).
    """
    energy = np.abs(spectra) ** 2
    unresolved = np.nansum(np.where(resolved, 0, energy), axis=1)
    crowded = unresolved > _MOST_UNRESOLVED * np.nansum(energy, axis=1)
    return np.where(crowded, flags.INTERFERENCE, 0)


def _offsets(step: float, dt: float) -> Array:
    """The indices of the cube's times, about the event's, at which noise is measured."""
    span = noise_span(dt)
    stride = max(round(span / (2 * _LAGS_EACH_SIDE) / step), 1)
    offsets = np.arange(-_LAGS_EACH_SIDE, _LAGS_EACH_SIDE + 1) * stride
    return offsets[np.abs(offsets) * step <= max(_FARTHEST_LAG * span, _FEWEST_STEPS * step)]


class _Whitening(NamedTuple):
    whitener: Array  # (value, band)
    basis: Array  # (value, frequency): the orthonormal windows that result, as far as any reaches


@lru_cache(maxsize=4)
def _whitening(bands: Bands) -> _Whitening:
    """Λ^(−1/2) Vᵀ of the bands' correlation, which makes their shared noise independent."""
    weights = bands.weights
    lengths = np.linalg.norm(weights, axis=1)
    unit = weights / lengths[:, None]
    values, vectors = np.linalg.eigh(np.einsum("ak,bk->ab", unit, unit))
    strong = values > _WEAKEST_DIRECTION * values.max()
    whitener = (vectors[:, strong] / np.sqrt(values[strong])).T / lengths
    used = (weights > _NEGLIGIBLE_WEIGHT * weights.max(axis=1, keepdims=True)).any(axis=0)
    count = np.flatnonzero(used).max() + 1
    return _Whitening(whitener, np.einsum("ab,bk->ak", whitener, weights[:, :count]))

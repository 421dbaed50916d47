"""An event as band averages: from local spectra, or from a cube.

Each average is modelled as that of the whole product W R e^(iφ − 2πifδ). Bird averages F over the
band in the same way, for W = 1. Keeping the wavelet inside, and the whitening, are qxr's own.
"""

from functools import lru_cache

import numpy as np

from qxr.kernels.core import flags
from qxr.kernels.core.signals import wavelet_spectrum
from qxr.kernels.core.types import Array
from qxr.kernels.event_q.observations import Averages, Groups, Panel, PickedEvents, complete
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


def cut_spectra(spectra: Array, events: PickedEvents, *, bands: Bands, first_lag: float) -> Groups:
    """Complex averages on (row or 1, band), which were read at the picks.

    ``first_lag`` is the lag of the wavelets' first sample, in seconds.
    """
    observed = _whitened(spectra[events.rows % len(spectra)], events, bands, first_lag)
    return complete(events.rows, observed, np.isfinite(observed.values.sum(axis=1)))


def cut_cube(
    cube: Array, events: PickedEvents, *, bands: Bands, step: float, first_lag: float
) -> Groups:
    """``cut_spectra`` at the time nearest each event, with the cube around it.

    ``cube`` is (row or 1, band, time), with times ``step`` seconds apart. It cannot be
    interpolated, so the rest of the event's time goes into δ.
    """
    times = cube.shape[2]
    events = events.within(times, step)
    middle = np.rint((events.top + events.thickness / 2) / step).astype(int).clip(0, times - 1)
    # The indices of the cube's times, about the event's, at which noise is measured.
    span = noise_span(bands.dt)
    stride = max(round(span / (2 * _LAGS_EACH_SIDE) / step), 1)
    offsets = np.arange(-_LAGS_EACH_SIDE, _LAGS_EACH_SIDE + 1) * stride
    offsets = offsets[np.abs(offsets) * step <= max(_FARTHEST_LAG * span, _FEWEST_STEPS * step)]
    index = middle[:, None] + offsets
    around = cube[events.rows[:, None] % len(cube), :, index.clip(0, times - 1)].astype(complex)
    around[(index < 0) | (index >= times)] = np.nan
    events = events._replace(top=events.top - middle * step)
    observed = Panel(
        **vars(_whitened(around[:, offsets.size // 2], events, bands, first_lag)),
        around=around,
        lags=offsets * step,
        whitener=_whitening(bands)[0],
        size=bands.size,
    )
    return complete(events.rows, observed, np.isfinite(observed.values.sum(axis=1)))


def _whitened(spectra: Array, events: PickedEvents, bands: Bands, first_lag: float) -> Averages:
    whitener, basis = _whitening(bands)
    count = basis.shape[1]
    return Averages(
        frequency=bands.frequencies[:count],
        values=np.einsum("vb,rb->rv", whitener, spectra),
        wavelet=wavelet_spectrum(events.wavelets, first_lag, bands.dt, bands.size)[:, :count],
        top=events.top,
        thickness=events.thickness,
        basis=basis,
    )


def interference(spectra: Array, resolved: Array) -> Array:
    """The flag on (row,) for events with most of their energy in bands that are not resolved.

    Both arguments are (row or 1, band).
    """
    energy = np.abs(spectra) ** 2
    unresolved = np.nansum(np.where(resolved, 0, energy), axis=1)
    crowded = unresolved > _MOST_UNRESOLVED * np.nansum(energy, axis=1)
    return np.where(crowded, flags.INTERFERENCE, 0)


@lru_cache(maxsize=4)
def _whitening(bands: Bands) -> tuple[Array, Array]:
    """Λ^(−1/2) Vᵀ of the bands' correlation, which makes their shared noise independent.

    It is on (value, band). The orthonormal windows that result follow, as far as any reaches.
    """
    weights = bands.weights
    lengths = np.linalg.norm(weights, axis=1)
    unit = weights / lengths[:, None]
    values, vectors = np.linalg.eigh(np.einsum("ak,bk->ab", unit, unit))
    strong = values > _WEAKEST_DIRECTION * values.max()
    whitener = (vectors[:, strong] / np.sqrt(values[strong])).T / lengths
    used = (weights > _NEGLIGIBLE_WEIGHT * weights.max(axis=1, keepdims=True)).any(axis=0)
    count = np.flatnonzero(used).max() + 1
    return whitener, np.einsum("ab,bk->ak", whitener, weights[:, :count])

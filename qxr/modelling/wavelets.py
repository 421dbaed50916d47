"""Standard wavelets, and what an overburden does to one."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError, require_positive
from qxr.kernels.core.signals import tukey
from qxr.kernels.core.types import Array
from qxr.kernels.wavelets import extraction as kernel
from qxr.lazy import blocks
from qxr.lazy.blocks import Output
from qxr.schema.calls import public

_LONGEST = 10**6
"""Samples. A wavelet longer than this comes from a slip of units, and would only fill memory."""

_ASSUMED_LOSS = 0.05
"""Seconds of t/Q that a lazy input is given room for: 2.5 s at Q = 50, which leaves 1% of 30 Hz."""

_RICKER_PERIODS = 2
"""Periods of its peak frequency on each side of a Ricker wavelet. By then it is under 1e-15."""

_ORMSBY_BEATS = 3
_ORMSBY_TAPER = 0.5
"""An Ormsby wavelet rings for a time set by 1/Δf, where Δf is the width of its spectrum's narrower
ramp. Keeping 3/Δf on each side, with the outer half tapered, holds the spectrum to about 2%."""

_LAG_ROUNDING = 1e-9
"""Samples within which a lag is 0 but for rounding."""


@public
def ricker(frequency: float, dt: float) -> xr.DataArray:
    """A zero-phase Ricker wavelet of peak 1.

    At the lag t, for a spectrum that peaks at f::

        w = (1 − 2a) exp(−a)        a = (π f t)²

    Parameters
    ----------
    frequency
        The peak of its spectrum, in Hz.
    dt
        The sample interval in seconds.

    Returns
    -------
    A wavelet, on ``lag``.

    Raises
    ------
    InputError
        If the frequency is too high for ``dt``.

    References
    ----------
    Ricker (1953), "The form and laws of propagation of seismic wavelets".

    Examples
    --------
    >>> import qxr
    >>> wavelet = qxr.ricker(30, 0.002)
    >>> float(wavelet.sel(lag=0))
    1.0
    """
    frequency = require_positive("frequency", frequency)
    lag = _lags(_RICKER_PERIODS / frequency, dt, frequency)
    a = (np.pi * frequency * lag) ** 2
    return _labelled((1 - 2 * a) * np.exp(-a), lag, "ricker", {"frequency": frequency})


@public
def ormsby(corners: Sequence[float], dt: float) -> xr.DataArray:
    """A zero-phase Ormsby wavelet of peak 1, whose spectrum is a trapezium.

    At the lag t, before it is scaled and its outer half is tapered::

        w = (p(f₄) − p(f₃))/(f₄ − f₃) − (p(f₂) − p(f₁))/(f₂ − f₁)        p(f) = (sin(πft)/(πt))²

    Parameters
    ----------
    corners
        Four ascending frequencies in Hz: the spectrum rises from the first to the second and
        falls from the third to the fourth.
    dt
        The sample interval in seconds.

    Returns
    -------
    A wavelet, on ``lag``.

    Raises
    ------
    InputError
        If the corners are out of order, or too high for ``dt``.

    References
    ----------
    Ryan (1994), "Ricker, Ormsby, Klauder, Butterworth: a choice of wavelets".

    Examples
    --------
    >>> import qxr
    >>> wavelet = qxr.ormsby((5, 10, 40, 60), 0.004)
    >>> round(float(wavelet.sel(lag=0)), 6)
    1.0
    """
    f = schema.axis_values("frequency", corners)
    if f.size != 4 or not 0 <= f[0] < f[1] <= f[2] < f[3]:
        raise InputError(
            f"corners must be four frequencies with f1 < f2 <= f3 < f4, not {f.tolist()}."
        )
    f1, f2, f3, f4 = f
    lag = _lags(_ORMSBY_BEATS / min(f2 - f1, f4 - f3), dt, f4)

    def triangle(corner: float) -> Array:
        """The pulse whose spectrum falls in a straight line from 0 Hz to this corner."""
        return corner**2 * np.sinc(corner * lag) ** 2

    values = (triangle(f4) - triangle(f3)) / (f4 - f3) - (triangle(f2) - triangle(f1)) / (f2 - f1)
    values *= tukey(lag / lag[-1], _ORMSBY_TAPER)
    return _labelled(values / values.max(), lag, "ormsby", {"corners": f})


@public
def attenuate(
    wavelet: xr.DataArray,
    traveltime: float | xr.DataArray,
    q: float | xr.DataArray,
    *,
    reference_frequency: float = 30,
) -> xr.DataArray:
    """A wavelet after a path through an overburden: weaker, and dispersed.

    With nearly constant Q, its spectrum is multiplied by a filter of modulus exp(−πft/Q)::

        exp(−2πif F t/Q)        F = −i/2 − ln(f/f_r)/π

    Lag 0 is still the event, timed at the reference frequency f_r, and the lag axis grows to hold
    the tail. Lazy arguments cannot be looked at, and get room for a t/Q of 0.05 s.

    Parameters
    ----------
    wavelet
        A DataArray on ``lag``.
    traveltime
        Two-way time in the overburden, in seconds. It may vary along the survey.
    q
        The overburden's Q, which may vary too. NaN in either gives a NaN wavelet there.
    reference_frequency
        The frequency, in Hz, that takes exactly ``traveltime``.

    Returns
    -------
    A wavelet, on ``lag``.

    References
    ----------
    Aki and Richards (1980), *Quantitative Seismology: Theory and Methods*.

    Examples
    --------
    >>> import qxr
    >>> deep = qxr.attenuate(qxr.ricker(30, 0.002), traveltime=1.0, q=100)
    >>> round(float(deep.max()), 1)  # 30 Hz keeps exp(−π 30/100) = 0.39
    0.4
    """
    source = schema.as_wavelet(wavelet)
    axis = schema.time_axis(source, "lag")
    reference = require_positive("reference_frequency", reference_frequency)
    time = schema.quantity("traveltime", traveltime, "s", like=source, at_least=0)
    quality = schema.quantity("q", q, like=xr.broadcast(source.isel(lag=0), time)[0], above=0)
    loss = xr.DataArray(time.variable / quality.variable)
    known = loss.values[np.isfinite(loss.values)] if loss.chunks is None else [_ASSUMED_LOSS]
    room = kernel.room_for_loss(float(np.max(known, initial=0)), axis.dt, reference)
    if room.after > _LONGEST:
        raise InputError(f"traveltime/q reaches {np.max(known):g} s. Is traveltime in seconds?")
    lag = axis.start + axis.dt * np.arange(-room.before, axis.size + room.after)
    lag = np.where(np.abs(lag) < _LAG_ROUNDING * axis.dt, 0, lag)
    values = blocks.apply(
        kernel.attenuated,
        [(source, ["lag"]), (loss, [])],
        {"wavelet": Output(("lag",), float)},
        sizes={"lag": lag.size},
        params={"room": room, "dt": axis.dt, "reference": reference},
    )
    params = {"traveltime": traveltime, "q": q, "reference_frequency": reference}
    sides = [source, time, quality]
    return schema.array_result(values, None, "attenuate", params, {"lag": lag}, sides)


def _lags(half_length: float, dt: float, highest: float) -> Array:
    dt = require_positive("dt", dt)
    if highest > 0.5 / dt:
        raise InputError(
            f"{highest:g} Hz is past the Nyquist frequency of {0.5 / dt:g} Hz. "
            f"Give dt in seconds (it is {dt:g}), or lower the frequency."
        )
    half = math.ceil(half_length / dt)
    if half > _LONGEST:
        raise InputError(f"The wavelet would have {2 * half + 1:,} samples; raise dt or the band.")
    return np.arange(-half, half + 1) * dt


def _labelled(values: Array, lag: Array, function: str, params: dict[str, Any]) -> xr.DataArray:
    wavelet = {"wavelet": xr.DataArray(values, dims="lag")}
    return schema.array_result(wavelet, None, function, params, {"lag": lag})

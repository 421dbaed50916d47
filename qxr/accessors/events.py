"""Q from single reflections, on ``ds.avf``."""

from collections.abc import Mapping
from math import inf

import xarray as xr

from qxr.accessors.base import Methods
from qxr.avf.invert_q import invert_q
from qxr.avf.wavelet import wavelet


class EventMethods(Methods):
    """Q from single reflections, on ``ds.avf``."""

    def wavelet(
        self,
        reference: float | xr.DataArray | slice,
        *,
        reflectivity: float | xr.DataArray,
        length: float = 0.2,
        pool: str | Mapping[str, int] | None = None,
    ) -> xr.DataArray:
        """Each trace's wavelet, in the true scale that ``invert_q`` needs.

        Parameters
        ----------
        reference
            A horizon on an isolated reflector of known coefficient; the wavelet is the trace
            there, tapered at its ends only. Or a ``slice`` of time, for a zero-phase wavelet
            with the spectrum of that gate, assuming white reflectivity.
        reflectivity
            The reflector's coefficient, with its sign; or the RMS coefficient per sample in
            the gate. 1/Q scales with it, so an error here is an equal error in Q.
        length
            The wavelet's length in seconds.
        pool
            ``"all"`` for one wavelet for the survey, or traces to average by dimension, such
            as ``{"crossline": 21}``.

        Returns
        -------
        A DataArray on ``lag``, and on the survey's dimensions unless ``pool="all"``.
        """
        return wavelet(self._ds, reference, reflectivity, length, pool)

    def invert_q(
        self,
        horizon: float | xr.DataArray | None = None,
        *,
        wavelet: xr.DataArray | str | None = None,
        base: float | xr.DataArray | None = None,
        method: str = "exact",
        fmin: float | None = None,
        fmax: float | None = None,
        upper_q: float | xr.DataArray = inf,
        fit_phase: bool = True,
        reference_frequency: float | None = None,
    ) -> xr.Dataset:
        """The Q below a reflector, from how its coefficient changes with frequency.

        The dataset holds traces, the output of ``fst`` or ``spectra``, or ``rpp(frequency)``,
        which is taken as exact in time and phase. An ``angle`` coordinate selects the
        equal-density acoustic formula at that angle.

        Parameters
        ----------
        horizon
            Picks in seconds, within about 12 ms of the event. The default is the dataset's
            own, or else each trace's strongest event.
        wavelet
            The wavelet as it arrives at the reflector and back, in true scale, or ``"spike"``
            for deconvolved data. The default is the dataset's own.
        base
            Picks on the base of a thin layer, which is then fitted together with its top.
        method
            ``"exact"``, or Innanen's ``"linear"`` or ``"second_order"`` series. The error of a
            series includes its distance from the exact fit.
        fmin, fmax
            The band in Hz. The default is all of the wavelet's.
        upper_q
            The Q of the rock just above the reflector.
        fit_phase
            Fit a constant phase error of the wavelet, within ±90°. Holding it at zero halves
            the error, but then a wavelet 15° out makes an elastic reflector read Q = 14.
        reference_frequency
            The frequency in Hz at which the impedance ratio holds: the dataset's own, or 30.

        Returns
        -------
        ``q``, ``inverse_q``, ``impedance_ratio``, ``time_shift`` (event minus pick) and
        ``phase`` (degrees); with ``base``, ``time_thickness`` and ``base_impedance_ratio``;
        a ``_std`` for each but ``q``; ``misfit``, ``flag``, ``trusted``, and the ``horizon``.

        Examples
        --------
        >>> import qxr
        >>> survey = qxr.example_survey(inlines=3, crosslines=3, noise=0)
        >>> centre = survey.avf.invert_q().isel(inline=1, crossline=1).compute()
        >>> round(float(centre.q), 1), bool(centre.trusted)
        (12.0, True)
        """
        band = (fmin, fmax)
        return invert_q(
            self._ds, horizon, wavelet, base, method, band, upper_q, fit_phase, reference_frequency
        )

"""Wavelets measured from the traces, on ``ds.avf``."""

from collections.abc import Mapping

import xarray as xr

from qxr.accessors.base import Methods
from qxr.avf.wavelets import wavelet


class WaveletMethods(Methods):
    """Wavelets in true scale."""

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
            the gate, negative for data of reversed polarity. 1/Q scales with it, so an error
            here is an equal error in Q.
        length
            The wavelet's length in seconds.
        pool
            ``"all"`` for one wavelet for the survey, or traces to average by dimension, such
            as ``{"crossline": 21}``. Wavelets from a horizon are aligned before they are averaged.

        Returns
        -------
        A DataArray on ``lag``, and on the survey's dimensions unless ``pool="all"``.

        Raises
        ------
        InputError
            If the reference is shorter than the wavelet.

        Examples
        --------
        >>> import qxr
        >>> model = qxr.layers(vp=[2000, 3000], thickness=[500])  # a coefficient of 0.2 at 0.5 s
        >>> trace = qxr.synthesize(model, 700 * qxr.ricker(30, 0.002), time=1)
        >>> round(trace.avf.wavelet(0.5, reflectivity=0.2).max().item())
        700
        """
        return wavelet(self._ds, reference, reflectivity, length, pool)

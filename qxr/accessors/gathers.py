"""Making gathers fit for AVO, on ``ds.avo``."""

from collections.abc import Mapping

import xarray as xr
from numpy.typing import ArrayLike

from qxr.accessors.base import Methods
from qxr.avo import conditioning, moveout

Velocity = float | xr.DataArray | xr.Dataset


class GatherMethods(Methods):
    """Making gathers fit for AVO, on ``ds.avo``."""

    def nmo(
        self,
        velocity: Velocity,
        *,
        inverse: bool = False,
        stretch_mute: float | None = 0.5,
    ) -> xr.Dataset:
        """Flatten offset gathers, with band-limited interpolation.

        Parameters
        ----------
        velocity
            RMS velocity on ``time``, for hyperbolas, or a model, for traced rays. Either may
            vary along the survey, and is interpolated between the places where it is given.
        inverse
            Put the moveout back into flat gathers.
        stretch_mute
            Samples are NaN where the stretch dt₀/dt − 1 passes this, or where a shallower
            reflection crosses them. None keeps them all.

        Returns
        -------
        ``amplitude``, on the same dimensions.

        Raises
        ------
        InputError
            If the gathers have no ``offset``, or are flattened already. Gathers that only look
            flat give a warning.

        Examples
        --------
        >>> import qxr
        >>> model = qxr.layers(vp=[2000, 3000], thickness=[500])
        >>> gather = qxr.synthesize(model, qxr.ricker(30, 0.002), time=1, offset=[0, 250, 500])
        >>> gather.amplitude.idxmax("time").values.round(2)
        array([0.5 , 0.52, 0.56])
        >>> gather.avo.nmo(model).amplitude.idxmax("time").values.round(2)
        array([0.5, 0.5, 0.5])
        """
        return moveout.nmo(self._ds, velocity, inverse, stretch_mute)

    def to_angle(
        self, velocity: Velocity, angle: ArrayLike, *, width: float | None = None
    ) -> xr.Dataset:
        """Angle gathers, from flattened offset gathers by absolute offset.

        Parameters
        ----------
        velocity
            RMS velocity, for sin θ = v_int x/(v_rms² t), or a model, for traced rays.
        angle
            The angles of incidence wanted, in degrees.
        width
            In degrees: stack every offset whose angle is within half of this. That lowers noise,
            where interpolation uses only two traces.

        Returns
        -------
        ``amplitude(..., angle, time)``, NaN at angles that no live offsets bracket. With
        ``width`` it is NaN where a bin is empty, and ``fold`` counts each bin's traces.

        Raises
        ------
        InputError
            If the gathers have no ``offset``, or traces of several gathers lie along one dimension.
            Unmarked gathers that seem not to be flat give a warning.

        Examples
        --------
        >>> import qxr
        >>> model = qxr.layers(vp=[2000, 3000], thickness=[500])
        >>> gather = qxr.synthesize(model, qxr.ricker(30, 0.002), time=1, offset=[0, 250, 500])
        >>> angles = gather.avo.nmo(model).avo.to_angle(model, [10, 20, 40])
        >>> angles.amplitude.sel(time=0.5).notnull().values  # the far offset reaches only 27°
        array([ True,  True, False])
        """
        return moveout.to_angle(self._ds, velocity, angle, width)

    def correct_spreading(self, velocity: Velocity, *, applied_power: float = 0) -> xr.Dataset:
        """Multiply flat offset or angle gathers by each ray's spreading distance in metres.

        Leave this out for migrated gathers, which have lost their spreading already.

        Parameters
        ----------
        velocity
            As in ``nmo``.
        applied_power
            The n of a gain of tⁿ that the traces had before they were flattened. It is taken out.

        Returns
        -------
        ``amplitude``, on the scale of the direct wave at 1 m.

        Raises
        ------
        InputError
            If the gathers are not flat, or have had this step already.

        Examples
        --------
        >>> import qxr
        >>> model = qxr.layers(vp=[2000, 3000], thickness=[500])  # a coefficient of 0.2 at 0.5 s
        >>> gather = qxr.synthesize(model, qxr.ricker(30, 0.002), time=1, offset=[0, 250])
        >>> round(gather.avo.nmo(model).avo.correct_spreading(model).amplitude[0].max().item())
        200
        """
        return conditioning.correct_spreading(self._ds, velocity, applied_power)

    def match_wavelet(self, wavelet: xr.DataArray | xr.Dataset | str | None = None) -> xr.Dataset:
        """Give every angle one zero-phase wavelet of peak 1: that of the widest angle.

        Parameters
        ----------
        wavelet
            The wavelet before flattening, whose NMO stretch is then undone. Or one for each
            ``angle``, such as the result of ``tie``, whose differences are undone. If it is in
            true scale, amplitudes become reflection coefficients. By default it is estimated
            from the nearest third of the angles, and amplitudes keep their scale. Data that
            contradict the stretch give a warning. ``"measured"`` assumes none: it matches the
            angles by their own spectra over the survey, and keeps their relative scale.

        Returns
        -------
        ``amplitude``, with its mutes as they were, and the ``wavelet`` that all angles share.

        Raises
        ------
        InputError
            If the gathers are not on ``angle`` or have had this step, or the tie is not trusted.

        Examples
        --------
        >>> import qxr
        >>> model = qxr.layers(vp=[2000, 3000], thickness=[500])  # a coefficient of 0.2 at 0.5 s
        >>> source = 700 * qxr.ricker(30, 0.002)
        >>> gather = qxr.synthesize(model, source, time=1, offset=range(0, 501, 50))
        >>> angles = gather.avo.nmo(model).avo.to_angle(model, [0, 10, 20])
        >>> round(angles.avo.match_wavelet(source).amplitude[0].max().item(), 2)
        0.2
        """
        return conditioning.match_wavelet(self._ds, wavelet)

    def trim(
        self, max_shift: float = 0.012, *, pool: str | Mapping[str, int] | None = None
    ) -> xr.Dataset:
        """Take residual moveout out of flat offset or angle gathers, or out of angle stacks.

        Each trace is aligned with the gather's near traces, in a running window of about 0.4 s.
        A true reversal of polarity is left as it is.

        Parameters
        ----------
        max_shift
            The largest shift, in seconds. Keep it under half a period.
        pool
            The gathers over which shifts are smoothed, such as ``{"cdp": 41}``, or ``"all"``.
            ``{"cdp": 1}`` trims each alone. The default is 21 each way along the survey, but a
            clean gather then keeps a difference from its neighbours that noise cannot explain.

        Returns
        -------
        ``amplitude``, and the ``time_shift`` applied: negative where events were moved earlier.

        Raises
        ------
        InputError
            If the gathers are not flat, or have had this step already.

        Examples
        --------
        >>> import qxr
        >>> model = qxr.layers(vp=[2000, 3000], thickness=[500])
        >>> gather = qxr.synthesize(model, qxr.ricker(30, 0.002), time=1, offset=[0, 250, 500])
        >>> trimmed = gather.avo.nmo(2100).avo.trim()  # too fast, so the far trace is 5 ms late
        >>> round(trimmed.time_shift.sel(offset=500, time=0.5).item(), 3)
        -0.006
        """
        return conditioning.trim(self._ds, max_shift, pool)

"""Undoing the loss along the path, on ``ds.avf``."""

import xarray as xr

from qxr.accessors.base import Methods
from qxr.avf.compensation import compensate


class CompensationMethods(Methods):
    """Undoing the loss along the path, on ``ds.avf``."""

    def compensate(
        self,
        q: float | xr.DataArray | xr.Dataset,
        *,
        gain_limit_db: float = 40,
        reference_frequency: float | None = None,
        keep_amplitude: bool = False,
        velocity: float | xr.DataArray | xr.Dataset | None = None,
        phase: bool = True,
    ) -> xr.Dataset:
        """Undo loss and dispersion, by Wang's stabilised inverse Q filter.

        Parameters
        ----------
        q
            The result of ``q_field``, with no loss above its start, and no gain above its
            ``fmax``. Or that of ``interval_q``, whose usable values are smoothed within their
            errors, and bridged where there are none. Or, from time 0: a number, a map, or interval
            Q on ``time`` with each value holding down to the next. In those three, NaN means no
            loss. Or a model, with ``qp``.
        gain_limit_db
            The most that any frequency is raised. 0 corrects the phase only.
        reference_frequency
            The frequency in Hz whose arrival times stay as they are. By default, the dataset's
            own ``reference_frequency``, or else 30.
        keep_amplitude
            Reshape the spectrum, and leave each trace's RMS over about 0.5 s as it was. Use this
            on a stack that has had a gain, as nearly all have. With the result of ``q_field``, the
            spectrum is then restored no further than flat, so its band can only widen.
        velocity
            For gathers, as in ``nmo``. The loss is then that along each ray, at the frequency
            that was recorded, and ``q`` is in vertical time. Offset gathers are taken to have
            their moveout unless they are marked as flat. A model as ``q`` serves as this too.
            Every angle ends with one wavelet: the widest sets the gain limit for all.
        phase
            False restores amplitudes alone. Use that on a stack that has been made zero-phase,
            as most final ones have: its dispersion is undone already.

        Returns
        -------
        ``amplitude``, with its mutes as they were.

        Raises
        ------
        InputError
            If the data are not on ``time``, Q is not positive, or these gathers have been
            compensated already.
        """
        return compensate(
            self._ds, q, gain_limit_db, reference_frequency, keep_amplitude, velocity, phase
        )

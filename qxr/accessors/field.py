"""A Q for the whole survey, and undoing its loss, on ``ds.avf``."""

from collections.abc import Mapping

import xarray as xr

from qxr.accessors.base import Methods
from qxr.avf.compensate import compensate
from qxr.avf.q_field import q_field


class FieldMethods(Methods):
    """A Q for the whole survey, and undoing its loss, on ``ds.avf``."""

    def q_field(
        self,
        start: float | xr.DataArray | None = None,
        end: float | xr.DataArray | None = None,
        *,
        resolution: float = 0.5,
        pool: str | Mapping[str, int] | None = None,
        fmin: float | None = None,
        fmax: float | None = None,
    ) -> xr.Dataset:
        """A smooth Q against time and place, from every window of a stack's traces.

        Parameters
        ----------
        start, end
            Times in seconds, or horizons. They default to where the signal begins, at the seabed
            or a mute, and to where it ends or noise takes over.
        resolution
            The thinnest interval, in seconds, that gets a Q of its own.
        pool
            The width of the smoothing in traces, by dimension, such as ``{"crossline": 41}``. A
            dimension that is left out, or given 1, is not pooled. ``"all"`` gives one profile.
            The default, 75 traces along each dimension of the survey, suits compensation.
        fmin, fmax
            The band in Hz. The default is that of the signal at the top of the traces.

        Returns
        -------
        On the survey's dimensions and a ``time`` of its own, at most 32 ms apart: ``q``,
        ``inverse_q``, ``inverse_q_std``, ``misfit``, ``flag``, ``usable`` and ``trusted``; and
        ``loss``, the t/Q in seconds from the start, with ``loss_std``. The loss is 0 above the
        start and is held below the end. ``start`` and ``end`` are those times at each trace.

        Raises
        ------
        InputError
            If ``end`` is not after ``start``, the span or the band is too short, or ``nmo`` has
            flattened the gathers.

        Examples
        --------
        >>> import qxr
        >>> survey = qxr.example_survey(20, 20, 500, dt=0.004, dense=True).compute()
        >>> profile = survey.avf.q_field(pool="all")
        >>> profile.loss.dims
        ('time',)
        """
        return q_field(self._ds, start, end, resolution, pool, (fmin, fmax))

    def compensate(
        self,
        q: float | xr.DataArray | xr.Dataset,
        *,
        gain_limit_db: float = 40,
        reference_frequency: float = 30,
    ) -> xr.Dataset:
        """Undo loss and dispersion, by Wang's stabilised inverse Q filter.

        Parameters
        ----------
        q
            The result of ``q_field``, with no loss above its start. Or that of ``interval_q``,
            whose usable values are smoothed within their errors, and bridged where there are
            none. Or, from time 0: a number, a map, or interval Q on ``time`` with each value
            holding down to the next. In those three, NaN means no loss.
        gain_limit_db
            The most that any frequency is raised. 0 corrects the phase only.
        reference_frequency
            The frequency in Hz whose arrival times stay as they are.

        Returns
        -------
        ``amplitude``, with its mutes as they were.

        Raises
        ------
        InputError
            If the data are not on ``time``, or Q is not positive.
        """
        return compensate(self._ds, q, gain_limit_db, reference_frequency)

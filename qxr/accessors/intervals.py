"""Interval Q and its compensation, on ``ds.avf``."""

from collections.abc import Mapping, Sequence

import xarray as xr

from qxr.accessors.base import Methods
from qxr.avf.compensate import compensate
from qxr.avf.interval_q import interval_q


class IntervalMethods(Methods):
    """Interval Q and its compensation, on ``ds.avf``."""

    def interval_q(
        self,
        horizons: Sequence[float | xr.DataArray] | None = None,
        *,
        model: xr.Dataset | None = None,
        method: str = "lssi",
        fmin: float | None = None,
        fmax: float | None = None,
        window_length: float | None = None,
        pool: str | Mapping[str, int] | None = None,
    ) -> xr.Dataset:
        """The Q between reflections, from how their amplitude spectra differ.

        Parameters
        ----------
        horizons
            On a stack: two or more times in seconds, top first. Each trace is fitted apart.
        model
            Or, on offset gathers with no NMO: layers whose interfaces are the reflections. It
            may vary along the survey, and be a few percent wrong.
        method
            ``"lssi"`` fits every reflection on every trace of a gather at once (Xu, Sun and
            Jin), and on a stack is the spectral ratio. ``"spectral_ratio"``, ``"centroid"`` and
            ``"peak"`` take one pair at a time: on gathers they keep ``offset``, and leave
            layer 0 NaN.
        fmin, fmax
            The band in Hz. The default is where the signal stands above the noise.
        window_length
            Seconds, centred on each event. The default is what the events' spacing allows, up
            to 0.3 s.
        pool
            On a stack, traces whose spectra are averaged: a count by dimension, such as
            ``{"crossline": 21}``, or ``"all"``.

        Returns
        -------
        On ``layer``: ``q``, ``inverse_q``, ``inverse_q_std``, ``misfit``, ``flag`` and
        ``trusted``; the ``top`` and ``base`` times; and the ``fmin``, ``fmax`` and
        ``window_length`` used. The spectral ratio on gathers adds Xu's ``error_factor`` u: it
        reads u times the true Q.

        Examples
        --------
        >>> import qxr
        >>> survey = qxr.example_survey(inlines=3, crosslines=3, noise=0).compute()
        >>> fit = survey.avf.interval_q([survey.horizon, survey.base])
        >>> round(fit.q.isel(inline=1, crossline=1).item())
        12
        """
        return interval_q(self._ds, horizons, model, method, (fmin, fmax), window_length, pool)

    def compensate(
        self,
        q: float | xr.DataArray | xr.Dataset,
        *,
        gain_limit_db: float = 40,
        reference_frequency: float = 30,
    ) -> xr.Dataset:
        """Undo loss and dispersion from time 0, by Wang's stabilised inverse Q filter.

        Parameters
        ----------
        q
            A number or a map. Or interval Q on ``time``, each value holding down to the next.
            Or the result of ``interval_q``, whose trusted intervals alone are compensated.
            NaN means no loss.
        gain_limit_db
            The most that any frequency is raised. 0 corrects the phase only.
        reference_frequency
            The frequency in Hz whose arrival times stay as they are.

        Returns
        -------
        ``amplitude``.
        """
        return compensate(self._ds, q, gain_limit_db, reference_frequency)

"""Q between reflections, and for a whole survey, on ``ds.avf``."""

from collections.abc import Mapping, Sequence

import xarray as xr

from qxr.accessors.base import Methods
from qxr.avf.interval_q.field import q_field
from qxr.avf.interval_q.intervals import interval_q


class IntervalQMethods(Methods):
    """Q between reflections, and for a whole survey, on ``ds.avf``."""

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
        reflectivity: Sequence[float | xr.DataArray] | xr.DataArray | xr.Dataset | None = None,
    ) -> xr.Dataset:
        """The Q between reflections, from how their amplitude spectra differ.

        Parameters
        ----------
        horizons
            On a stack: two or more times in seconds, top first. Each trace is fitted apart.
        model
            Or, on offset gathers with no NMO: layers whose interfaces are the reflections. It
            may vary along the survey, and be a few percent wrong. If its densities differ between
            layers, it also serves as ``reflectivity``.
        method
            ``"lssi"`` fits every reflection on every trace of a gather at once (Xu, Sun and
            Jin), and on a stack is the spectral ratio. ``"spectral_ratio"``, ``"centroid"`` and
            ``"peak"`` take one pair at a time: on gathers they keep ``offset``, and leave
            layer 0 NaN.
        fmin, fmax
            The band in Hz. The default is where the signal stands above the noise.
            ``fmin=0`` is as low as the window can measure.
        window_length
            Seconds, centred on each event. The default is what the events' spacing allows, up
            to 0.3 s.
        pool
            On a stack, traces that are fitted as one, with less noise: a count by dimension, such
            as ``{"crossline": 21}``, or ``"all"``.
        reflectivity
            Each horizon's signed coefficient at normal incidence, top first, or a model with
            densities whose interfaces are the horizons. What a contrast in Q does to a
            reflection is then corrected, and not only counted as error. Rock beyond the first
            and last horizons is taken as lossless, and the error allows for its not being so.

        Returns
        -------
        On ``layer``: ``q``, ``inverse_q``, ``inverse_q_std``, ``misfit``, ``flag``, ``usable``
        and ``trusted``; the ``top`` and ``base`` times; and the ``fmin``, ``fmax`` and
        ``window_length`` used. The spectral ratio on gathers adds Xu's ``error_factor`` u: it
        reads u times the true Q.

        Raises
        ------
        InputError
            If there are under two horizons, they are out of order, or the gathers are flattened.

        Examples
        --------
        >>> import qxr
        >>> survey = qxr.example_survey(inlines=3, crosslines=3, noise=0).compute()
        >>> fit = survey.avf.interval_q([survey.horizon, survey.base])
        >>> round(fit.q.isel(inline=1, crossline=1).item())
        12
        """
        return interval_q(
            self._ds, horizons, model, method, (fmin, fmax), window_length, pool, reflectivity
        )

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
            The default suits compensation: 75 traces along each dimension of the survey, and the
            survey's common profile wherever a pool does not plainly differ from it.
        fmin, fmax
            The band in Hz. The default is that of the signal at the top of the traces.

        Returns
        -------
        On the survey's dimensions and a ``time`` of its own, at most 32 ms apart: ``q``,
        ``inverse_q``, ``inverse_q_std``, ``misfit``, ``flag``, ``usable`` and ``trusted``; and
        ``loss``, the t/Q in seconds from the start, with ``loss_std``. The loss is 0 above the
        start and is held below the end. ``start`` and ``end`` are those times at each trace.
        ``fmin`` and ``fmax`` are the band in which the signal stood above the noise.
        ``peak_frequency``, ``frequency_3db``, ``frequency_10db`` and ``frequency_25db`` describe
        the mean spectrum of all pooled traces, which ``compensate`` restores no further than flat.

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

"""Well ties and VSPs, on ``ds.avf``."""

import xarray as xr
from numpy.typing import ArrayLike

from qxr.accessors.base import Methods
from qxr.wells.tie import tie
from qxr.wells.vsp.q import vsp_q


class WellMethods(Methods):
    """Well ties and VSPs, on ``ds.avf``."""

    def tie(
        self,
        well: xr.Dataset,
        checkshots: xr.DataArray | None = None,
        *,
        window: tuple[float, float] | slice | None = None,
        length: float = 0.12,
        stretch: bool = True,
    ) -> xr.Dataset:
        """Tie a well to the trace or the angle gather at it, and find the wavelet in true scale.

        The trace is read at once, so the result is in memory. A tie that is not trusted warns,
        and gives the ``reason`` in an attribute.

        Parameters
        ----------
        well
            Logs, from ``read_well``. The longest stretch that has no long gap is used.
        checkshots
            From ``read_checkshots`` or ``first_breaks``. The default is the well's own ``time``,
            or else a guess.
        window
            The first and the last time to fit, in seconds. The default is all that is logged.
        length
            The wavelet's length in seconds.
        stretch
            Besides a bulk shift, allow a smooth stretch of up to 12 ms, and 15% in velocity.

        Returns
        -------
        ``wavelet`` and ``wavelet_std`` on ``lag``; ``amplitude``, and ``synthetic`` within the
        window; the logs on ``depth``, with their adjusted times in ``well_time``; ``time_shift``
        (seismic minus well); ``phase`` (degrees), ``correlation``, ``held_out_correlation`` (on
        samples that the fit did not see) and ``trusted``. A gather has one set of times, and a
        wavelet with its scores for each ``angle``.

        Raises
        ------
        InputError
            If the trace is dead, the logs are constant or miss the trace, or the checkshots
            disagree with the sonic.

        Examples
        --------
        >>> import numpy as np, xarray as xr, qxr
        >>> depth = np.arange(1000, 1800, 2.0)
        >>> vp = 2800 * np.exp(0.06 * np.random.default_rng(0).normal(size=depth.size))
        >>> well = xr.Dataset({"vp": ("depth", vp), "rho": ("depth", vp * 0.8)}, {"depth": depth})
        >>> model = qxr.layers(vp=vp, rho=vp * 0.8, thickness=[0.355 * vp[0], *[2] * 398])
        >>> trace = qxr.synthesize(model, qxr.ricker(30, 0.004), time=1.5)
        >>> shots = xr.DataArray(0.7 + np.cumsum(4 / vp) - 4 / vp, {"depth": depth})
        >>> tie = trace.avf.tie(well, shots[::40])  # the logs start at 0.71 s, the shots at 0.7
        >>> bool(tie.trusted), round(tie.time_shift.item(), 2)
        (True, 0.01)
        """
        return tie(self._ds, well, checkshots, window, length, stretch)

    def vsp_q(
        self,
        depths: ArrayLike,
        *,
        layering: xr.Dataset | None = None,
        monitor: xr.Dataset | xr.DataArray | None = None,
        picks: xr.DataArray | None = None,
        method: str = "lssi",
        fmin: float | None = None,
        fmax: float | None = None,
    ) -> xr.Dataset:
        """The Q between depths in a well, from how the direct wave of a VSP changes.

        Levels that are dead or that ring are left out, with a warning. An ``offset`` coordinate
        gives the source's distance from each receiver, and the rays are then traced. A coordinate
        ``gauge_length`` marks a fibre's channels, whose averaging is then taken out.

        Parameters
        ----------
        depths
            Two or more values of ``receiver_depth``, top first. An interval needs three levels.
        layering
            The well's logs, or a model. The scattering by its thin beds is taken out, so that
            ``inverse_q`` is the rocks' own. The traces must still have their upgoing waves.
        monitor
            A recording of each shot near the source, on ``receiver_depth`` or by ``shot``. The
            default is the dataset's own ``monitor``, if it has one.
        picks
            Your own times of the wave's main peak, on ``receiver_depth``, in place of those of
            ``qxr.first_breaks``. They may be of an S wave. A level with none is left out.
        method
            How each level's loss is measured against the source of them all: by the slope of the
            ratio of their spectra, for ``"lssi"`` or ``"spectral_ratio"``; or by the shift of the
            ``"centroid"`` or the ``"peak"``.
        fmin, fmax
            The band in Hz. The default is where the signal stands above the noise.

        Returns
        -------
        On ``layer``: what ``interval_q`` gives, with ``top`` and ``base`` in two-way seconds, and
        ``apparent_inverse_q``, which includes scattering, with its own error. On
        ``receiver_depth``: the one-way ``loss``, the ``first_break`` and the ``level_state``. With
        ``layering``, also ``log_match``, which is near 1 if the VSP shows the logs' reflections.

        Raises
        ------
        InputError
            If the traces have no ``receiver_depth``, ``depths`` or ``layering`` miss them all,
            or ``picks`` imply an impossible velocity.

        Examples
        --------
        >>> import qxr
        >>> model = qxr.layers(vp=[2000, 2400], qp=[80, 30], thickness=[900])
        >>> levels = range(500, 1301, 20)
        >>> vsp = qxr.synthesize(model, qxr.ricker(35, 0.002), time=1.0, receiver_depth=levels)
        >>> vsp.avf.vsp_q([500, 900, 1300], layering=model).q.values.round(-1)
        array([80., 30.])
        """
        return vsp_q(self._ds, depths, layering, monitor, picks, method, (fmin, fmax))

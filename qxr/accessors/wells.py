"""Well ties, on ``ds.avf``."""

import xarray as xr

from qxr.accessors.base import Methods
from qxr.wells.tie import tie


class WellMethods(Methods):
    """Well ties, on ``ds.avf``."""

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
            From ``read_checkshots``. The default is the well's own ``time``, or else a guess.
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

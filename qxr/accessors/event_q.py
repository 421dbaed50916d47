"""These two are declared apart from their work in ``qxr.avf.event_q``, which loads numba."""

from math import inf

import xarray as xr

from qxr.accessors.base import Methods


class EventQMethods(Methods):
    """Q from single reflections, on ``ds.avf``."""

    def invert_q(
        self,
        horizon: float | xr.DataArray | None = None,
        *,
        wavelet: xr.DataArray | str | None = None,
        base: float | xr.DataArray | None = None,
        layering: xr.Dataset | None = None,
        target: tuple[float, float] | None = None,
        method: str = "exact",
        fmin: float | None = None,
        fmax: float | None = None,
        upper_q: float | xr.DataArray = inf,
        fit_phase: bool = True,
        reference_frequency: float | None = None,
    ) -> xr.Dataset:
        """The Q below a reflector, from how its coefficient changes with frequency.

        The event's spectrum is fitted as W R exp(iφ − 2πifδ), for the wavelet W, its phase error φ
        and the time shift δ. At normal incidence under elastic rock, for the impedance ratio z::

            R = (z − 1 − F/Q)/(z + 1 + F/Q),    F = −i/2 − ln(f/reference_frequency)/π

        The dataset holds traces, the output of ``fst`` or ``spectra``, or ``rpp(frequency)``,
        which is taken as exact in time and phase. An ``angle`` coordinate selects the
        equal-density acoustic formula at that angle.

        Real reflections are seldom isolated. With ``layering`` and ``target``, the traces are
        modelled for 0.25 s on each side of one interval, multiples included, and the result is
        that interval's Q. This needs traces, within 15° of normal incidence.

        Parameters
        ----------
        horizon
            Picks in seconds, within about 12 ms of the event. The default is the dataset's
            own, or else each trace's strongest event. With ``layering`` they are the target's top,
            and the layering slides with them. The default is then a tie's time of that top; for
            a model, the dataset's own picks, or else the time from the model's top.
        wavelet
            The wavelet as it arrives at the reflector and back, in true scale, or ``"spike"``
            for deconvolved data. The default is the dataset's own. With a tie it is the wavelet
            near the target, by default the tie's. With a model it is the wavelet at the model's
            top, as in ``qxr.synthesize``. With either, its scale is fitted.
        base
            Picks on the base of a thin layer, which is then fitted together with its top. With
            ``layering``, the target is stretched to them, and its thickness is then fitted.
        layering
            The result of ``tie``, or a model. A model's ``qp`` counts outside the target only.
        target
            The interval's top and base in metres: on the layering's ``depth``, or from its top
            if it has none.
        method
            ``"exact"``, or Innanen's ``"linear"`` or ``"second_order"`` series. The error of a
            series includes its distance from the exact fit.
        fmin, fmax
            The band in Hz. The default is all of the wavelet's.
        upper_q
            The Q of the rock just above the reflector. With ``layering``, that of all the rock
            around the target that has no ``qp``; the fit adds ``background_inverse_q`` to either.
        fit_phase
            Fit a constant phase error of the wavelet, within ±90°. Holding it at zero halves
            the error, but then a wavelet 15° out makes an elastic reflector read Q = 14.
        reference_frequency
            The frequency in Hz at which the impedance ratio holds: the dataset's own, or 30.

        Returns
        -------
        ``q``, ``inverse_q``, ``impedance_ratio``, ``time_shift`` (event minus pick) and
        ``phase`` (degrees); with ``base``, ``time_thickness`` and ``base_impedance_ratio``;
        a ``_std`` for each but ``q``; ``misfit``, ``flag``, ``usable``, ``trusted``, and the
        ``horizon``. With ``layering``, ``impedance_factor`` (on the target's logs) replaces the
        ratios, and there are also ``time_thickness``, ``wavelet_scale``, ``wavelet_loss``,
        ``background_inverse_q`` and ``waves``.

        Raises
        ------
        InputError
            If there is no wavelet or it has no energy in the band, the cube is balanced, or the
            layering is too short.

        References
        ----------
        - Innanen, "AVF inversion of reflections from an anelastic target".
        - Bird, Innanen, Lines and Naghizadeh, "Amplitude calibration of a fast S-transform with
          application to anelastic AVF inversion".

        Examples
        --------
        >>> import qxr
        >>> survey = qxr.example_survey(inlines=3, crosslines=3, noise=0)
        >>> centre = survey.avf.invert_q().isel(inline=1, crossline=1).compute()
        >>> round(float(centre.q), 1), bool(centre.trusted)
        (12.0, True)
        """
        from qxr.avf.event_q.layering import target_q
        from qxr.avf.event_q.reflection import Options, invert_q

        options = Options(method, (fmin, fmax), upper_q, fit_phase, reference_frequency)
        if layering is None and target is None:
            return invert_q(self._ds, horizon, wavelet, base, options)
        return target_q(self._ds, horizon, wavelet, base, layering, target, options)

    def invert_anelastic(
        self,
        upper: xr.Dataset,
        *,
        method: str = "exact",
        ps: xr.Dataset | None = None,
        horizon: float | xr.DataArray | None = None,
        ps_horizon: float | xr.DataArray | None = None,
        wavelet: xr.DataArray | str | None = None,
        fmin: float | None = None,
        fmax: float | None = None,
        fit_phase: bool = True,
    ) -> xr.Dataset:
        """Qp, Qs, Vp, Vs and density below an interface, from its reflections over angle.

        The Zoeppritz coefficients are fitted, with a complex velocity for each kind of wave::

            v(f) = v/(1 + F/Q),    F = −i/2 − ln(f/reference_frequency)/π

        The dataset holds ``rpp``, and ``rps`` if there is any, on ``frequency`` and ``angle``;
        or it holds PP angle gathers. PP alone resolves little, which the errors then show.

        Parameters
        ----------
        upper
            A model whose first layer is the rock above. It sets the reference frequency.
        method
            ``"exact"``, or Innanen's ``"linear"`` formulas, whose errors include their distance
            from the exact fit.
        ps
            PS angle gathers of the same places, with their own ``wavelet`` if it differs.
        horizon, ps_horizon
            The event's time on the PP and on the PS gathers. Each defaults to its dataset's own.
        wavelet, fmin, fmax, fit_phase
            As in ``invert_q``.

        Returns
        -------
        ``qp``, ``qs``, ``vp``, ``vs`` and ``rho``, each with a ``_std``, and ``inverse_qs``
        with its own. The usual ``q`` and ``inverse_q`` are those of P waves. What the data do
        not bear on is NaN, with an infinite error. ``trusted`` needs both Q to be significant.

        Raises
        ------
        InputError
            If the data are not on ``angle``, or hold too few frequencies.

        References
        ----------
        Innanen, "AVF inversion of reflections from an anelastic target".

        Examples
        --------
        >>> import numpy as np, qxr
        >>> model = qxr.layers(vp=[3000, 3500], vs=[1500, 1700], rho=[2.1, 2.3],
        ...                    qp=[np.inf, 20], qs=[np.inf, 10])
        >>> r = model.avo.reflectivity([10, 20, 30], frequency=[10, 60], waves=("rpp", "rps"))
        >>> fit = r.avf.invert_anelastic(model)
        >>> [round(fit[name].item()) for name in ("vp", "vs", "rho", "qp", "qs")]
        [3500, 1700, 2300, 20, 10]
        """
        from qxr.avf.event_q.anelastic import invert_anelastic

        horizons, band = (horizon, ps_horizon), (fmin, fmax)
        return invert_anelastic(self._ds, upper, method, ps, horizons, wavelet, band, fit_phase)

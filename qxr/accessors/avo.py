"""AVO inversion of gathers, on ``ds.avo``."""

import xarray as xr

from qxr.accessors.base import Methods, method
from qxr.avo import classes, conversion, rocks
from qxr.avo.inversion import invert

Field = float | xr.DataArray


class AvoMethods(Methods):
    """AVO inversion of gathers, on ``ds.avo``."""

    def fatti(
        self,
        vp_vs: Field = 2.0,
        *,
        terms: int = 2,
        background_r_vp: Field | None = None,
        min_angle: float | None = None,
        max_angle: float | None = None,
    ) -> xr.Dataset:
        """Impedance reflectivities by least squares over ``angle``, after Fatti and others.

        Like the other inversions it takes ``amplitude``, ``rpp`` or ``spectrum``, and complex
        data give complex results. NaN, and a trace's leading and trailing zeros, are mutes.
        Fewer live angles than terms give NaN; with exactly as many, only the errors are NaN.

        Parameters
        ----------
        vp_vs
            The background Vp/Vs, which may vary with time and place.
        terms
            2, or 3 to add density.
        background_r_vp
            The P-velocity reflectivity, which turns incidence angles into the mean angles that
            the approximation is written in. It may vary like ``vp_vs``.
        min_angle, max_angle
            The range of angles to fit, in degrees.

        Returns
        -------
        ``r_ip`` and ``r_is`` (half the relative contrasts), ``r_rho`` with three terms, and
        ``fluid_factor`` = r_ip − 1.16 r_is Vs/Vp; a ``_std`` for each; ``misfit`` and ``fold``.

        Raises
        ------
        InputError
            If the data are not on ``angle``, or no angle lies between ``min_angle`` and
            ``max_angle``.

        Examples
        --------
        >>> import qxr
        >>> model = qxr.layers(vp=[3000, 3060], vs=[1500, 1560], rho=2.2)
        >>> fit = model.avo.reflectivity(range(0, 31, 5)).avo.fatti(vp_vs=1.98)
        >>> round(fit.r_ip.item().real, 3), round(fit.r_is.item().real, 3)
        (0.01, 0.02)
        """
        return invert(self._ds, "fatti", terms, vp_vs, background_r_vp, (min_angle, max_angle))

    def smith_gidlow(
        self,
        vp_vs: Field = 2.0,
        *,
        background_r_vp: Field | None = None,
        min_angle: float | None = None,
        max_angle: float | None = None,
    ) -> xr.Dataset:
        """Velocity reflectivities, with density tied to Vp by Gardner's relation.

        Parameters
        ----------
        vp_vs, background_r_vp, min_angle, max_angle
            As in ``fatti``.

        Returns
        -------
        ``r_vp``, ``r_vs`` and ``fluid_factor``, with errors, ``misfit`` and ``fold``.

        Raises
        ------
        InputError
            As for ``fatti``.

        Examples
        --------
        >>> import qxr
        >>> model = qxr.layers(vp=[3000, 3060], vs=[1500, 1560], rho=[2.2, 2.211])
        >>> fit = model.avo.reflectivity(range(0, 31, 5)).avo.smith_gidlow(vp_vs=1.98)
        >>> round(fit.r_vp.item().real, 2), round(fit.r_vs.item().real, 2)  # half of 2% and of 4%
        (0.01, 0.02)
        """
        return invert(self._ds, "smith_gidlow", 2, vp_vs, background_r_vp, (min_angle, max_angle))

    def aki_richards(
        self,
        vp_vs: Field = 2.0,
        *,
        background_r_vp: Field | None = None,
        min_angle: float | None = None,
        max_angle: float | None = None,
    ) -> xr.Dataset:
        """Velocity and density reflectivities: three terms, which need angles past about 35°.

        Parameters
        ----------
        vp_vs, background_r_vp, min_angle, max_angle
            As in ``fatti``.

        Returns
        -------
        ``r_vp``, ``r_vs``, ``r_rho`` and ``fluid_factor``, with errors, ``misfit`` and ``fold``.

        Raises
        ------
        InputError
            As for ``fatti``.

        Examples
        --------
        >>> import qxr
        >>> model = qxr.layers(vp=[3000, 3060], vs=[1500, 1560], rho=[2.2, 2.156])
        >>> fit = model.avo.reflectivity(range(0, 41, 5)).avo.aki_richards(vp_vs=1.98)
        >>> [round(fit[name].item().real, 2) for name in ("r_vp", "r_vs", "r_rho")]
        [0.01, 0.02, -0.01]
        """
        return invert(self._ds, "aki_richards", 3, vp_vs, background_r_vp, (min_angle, max_angle))

    def ursenbach(
        self,
        vp_vs: Field = 2.0,
        *,
        quadratic: bool = True,
        gardner: bool = True,
        scale: float = 1,
        background_r_vp: Field | None = None,
        min_angle: float | None = None,
        max_angle: float | None = None,
    ) -> xr.Dataset:
        """Impedance reflectivities by Ursenbach's two-term methods; by default both together.

        Parameters
        ----------
        vp_vs, background_r_vp, min_angle, max_angle
            As in ``fatti``. The gain over Fatti's method needs ``background_r_vp``.
        quadratic
            Add the term in r_is² (his eq. 5), which needs true, real coefficients. Data that
            plainly are not are refused, or give NaN for the gather if they are lazy.
        gardner
            Use eq. 4's weight for r_ip, which allows for density following Gardner's relation.
        scale
            The amplitude of a unit reflection coefficient.

        Returns
        -------
        ``r_ip``, ``r_is`` and ``fluid_factor``, with errors, ``misfit`` and ``fold``.

        Raises
        ------
        InputError
            As for ``fatti``; or if the quadratic is given data that are not true, real
            coefficients.

        Examples
        --------
        >>> import qxr
        >>> model = qxr.layers(vp=[3000, 3060], vs=[1500, 1830], rho=[2.2, 2.211])
        >>> r = model.avo.reflectivity(range(0, 31, 5))
        >>> fit = r.avo.ursenbach(vp_vs=1.82, background_r_vp=0.01)
        >>> round(fit.r_is.item().real, 2)  # the S impedances differ by 20%
        0.1
        """
        arguments = (self._ds, "ursenbach", 2, vp_vs, background_r_vp, (min_angle, max_angle))
        return invert(*arguments, quadratic=quadratic, gardner=gardner, scale=scale)

    def shuey(
        self,
        *,
        terms: int = 2,
        background_r_vp: Field | None = None,
        min_angle: float | None = None,
        max_angle: float | None = None,
    ) -> xr.Dataset:
        """A, B and C in Rpp = A + B sin²θ + C sin²θ tan²θ.

        Parameters
        ----------
        terms
            2, or 3 to add C.
        background_r_vp, min_angle, max_angle
            As in ``fatti``.

        Returns
        -------
        ``intercept``, ``gradient``, and ``curvature`` with three terms, with errors, ``misfit``
        and ``fold``.

        Raises
        ------
        InputError
            As for ``fatti``.

        Examples
        --------
        >>> import qxr
        >>> model = qxr.layers(vp=[3000, 3060], vs=[1500, 1560], rho=2.2)
        >>> fit = model.avo.reflectivity(range(0, 31, 5)).avo.shuey()
        >>> round(fit.intercept.item().real, 2), round(fit.gradient.item().real, 2)
        (0.01, -0.03)
        """
        return invert(self._ds, "shuey", terms, 2.0, background_r_vp, (min_angle, max_angle))

    def convert(
        self, to: str, *, vp_vs: Field | None = None, max_angle: float | None = None
    ) -> xr.Dataset:
        """Turn one two-term result into another, without the gathers.

        This is exact for linear fits of two angles, and close for more.

        Parameters
        ----------
        to
            ``"fatti"``, ``"smith_gidlow"``, or ``"ursenbach"`` for his eq. 3.
        vp_vs, max_angle
            Those of the inversion. The result records them, unless ``vp_vs`` varied.

        Returns
        -------
        That method's variables.

        Raises
        ------
        InputError
            If the result does not record its ``vp_vs`` and ``max_angle``, and they are not given.

        Examples
        --------
        >>> import qxr
        >>> model = qxr.layers(vp=[3000, 3060], vs=[1500, 1560], rho=[2.2, 2.211])
        >>> r = model.avo.reflectivity([0, 30])
        >>> converted, direct = r.avo.fatti().avo.convert("smith_gidlow"), r.avo.smith_gidlow()
        >>> abs(converted.r_vs - direct.r_vs).item() < 1e-6
        True
        """
        return conversion.convert(self._ds, to, vp_vs, max_angle)

    def classify(
        self, *, vp_vs: Field | None = None, slope: Field | None = None, polarity: int = 1
    ) -> xr.Dataset:
        """Find the background trend of gradient against intercept, and class what leaves it.

        It takes the result of any inversion. One slope serves all the data given, or each
        ``frequency``. The scatter about it is measured at each time.

        Parameters
        ----------
        vp_vs
            That of an inversion other than ``shuey``, if it varied.
        slope
            The background's gradient over intercept, as from a well. By default it is fitted.
        polarity
            1 if a rise of impedance is a peak, and −1 if it is a trough.

        Returns
        -------
        The fit, with ``intercept`` and ``gradient``; the trend's ``background_slope``,
        ``background_scatter``, and ``local_scatter`` at each time; ``anomaly``, the distance from
        the trend in local scatters, which is negative at the top of a gas sand; and ``avo_class``.
        That is 1 to 4 where ``anomaly`` is under −3, 5 for a base over 3, 0 for the background,
        and −1 for no data.

        Raises
        ------
        InputError
            If this is no result of an AVO inversion.

        Examples
        --------
        >>> import numpy as np, xarray as xr
        >>> a, scatter = np.random.default_rng(0).normal(0, [[0.05], [0.01]], (2, 500))
        >>> b = scatter - 2 * a
        >>> a[0], b[0] = -0.1, -0.2
        >>> fit = xr.Dataset({"intercept": ("cdp", a), "gradient": ("cdp", b)}).avo.classify()
        >>> round(fit.background_slope.item(), 1), fit.avo_class[0].item()
        (-2.0, 3)
        """
        return classes.classify(self._ds, vp_vs, slope, polarity)

    invert = method(rocks.invert)

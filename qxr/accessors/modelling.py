"""Reflection coefficients of an earth model, on ``ds.avo``."""

from collections.abc import Sequence

import xarray as xr
from numpy.typing import ArrayLike

from qxr.accessors.base import Methods
from qxr.modelling import coefficients


class ModellingMethods(Methods):
    """Reflection coefficients of an earth model, on ``ds.avo``."""

    def reflectivity(
        self,
        angle: ArrayLike = 0,
        *,
        frequency: ArrayLike | None = None,
        method: str = "exact",
        waves: Sequence[str] = ("rpp",),
        order: int = 1,
        angle_order: int | None = None,
    ) -> xr.Dataset:
        """Complex plane-wave coefficients at each interface, for a P wave from above.

        The exact ones solve the Zoeppritz equations, with complex velocities::

            v(f) = v/(1 + F/Q),    F = −i/2 − ln(f/reference_frequency)/π

        Parameters
        ----------
        angle
            Phase angles of incidence, in degrees. A scalar adds no dimension.
        frequency
            In Hz. A scalar adds no dimension; the default is the reference frequency.
        method
            ``"exact"`` serves any two rocks at any angle. ``"series"`` is Innanen's, for
            isotropic rocks or two fluids. ``"born"`` (Moradi and Innanen), ``"aki_richards"``,
            ``"fatti"`` and ``"shuey"`` have three terms, about the mean medium at the mean
            angle; they are NaN beside a fluid and past the critical angle, and the last three
            ignore anisotropy.
        waves
            Any of ``"rpp"``, ``"rps"``, ``"tpp"`` and ``"tps"``. The series has the first two,
            and the other approximations the first.
        order, angle_order
            The series is summed through ``order`` in the contrasts, and through sinⁿθ for
            ``angle_order=n``. By default it is exact in angle.

        Returns
        -------
        Each wave on ``interface``, ``angle`` and ``frequency``. Interface k is the base of
        layer k.

        Raises
        ------
        InputError
            If the method does not suit the rocks, as the series does not anisotropic ones.

        References
        ----------
        - Aki and Richards (1980), *Quantitative Seismology: Theory and Methods*.
        - Innanen, "AVF inversion of reflections from an anelastic target".
        - Moradi and Innanen, "The signature of attenuation and anisotropy on AVO and inversion
          sensitivities".

        Examples
        --------
        >>> import qxr
        >>> model = qxr.layers(vp=[3000, 3500], vs=[1500, 1700], rho=[2.1, 2.3])
        >>> r = model.avo.reflectivity(20, waves=("rpp", "rps"))
        >>> round(r.rpp.item().real, 7), round(r.rps.item().real, 7)
        (0.113122, -0.0656916)
        """
        return coefficients.reflectivity(
            self._ds, angle, frequency, method, waves, order, angle_order
        )

    def scattering(self, angle: ArrayLike) -> xr.Dataset:
        """The PP scattering potential of viscoelastic VTI rock, at the reference frequency::

            potential = 4 cos²θ Rpp,    Rpp = A + B sin²θ + C sin²θ tan²θ

        Parameters
        ----------
        angle
            Phase angles in the background (the mean medium), in degrees.

        Returns
        -------
        ``potential`` on ``part``: isotropic and anisotropic, elastic and viscous, whose whole
        is ie + ae + i (iv + av). Complex ``sensitivity`` on ``parameter``: the potential for a
        unit Δx/x of velocity, density or Q, or a unit Δx of anisotropy. Complex ``intercept``,
        ``gradient`` and ``curvature``: A, B and C.

        References
        ----------
        Moradi and Innanen, "The signature of attenuation and anisotropy on AVO and inversion
        sensitivities".

        Examples
        --------
        >>> import qxr
        >>> model = qxr.layers(vp=[2970, 3030], vs=1500, rho=2.2)
        >>> round(model.avo.scattering([0, 30]).intercept.item().real, 4)  # half of ΔVp/Vp
        0.01
        """
        return coefficients.scattering(self._ds, angle)

"""The nearly constant Q model, in the sign convention of ``numpy.fft``.

A medium's complex slowness is (1 + F/Q)/v. Throughout the kernels, a value of F is called ``law``
and a value of t/Q, in seconds, ``loss``. Source: Innanen, "AVF inversion of reflections from an
anelastic target". He and Bird write +i/2, for the opposite sign of the Fourier transform.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qxr.kernels.core.types import Array

DEFAULT_REFERENCE_FREQUENCY = 30.0
"""Hz: near the middle of a surface survey's band, so that picked times hardly move with Q."""


class LossLaw(NamedTuple):
    """F(f) for P waves and for S waves, whose reference frequencies may differ."""

    p: Array
    s: Array

    @classmethod
    def at(cls, frequency: ArrayLike, references: tuple[float, float]) -> Self:
        """F at each ``frequency``, given the P and the S reference frequency, all in Hz."""
        p_reference, s_reference = references
        return cls(dispersion(frequency, p_reference), dispersion(frequency, s_reference))


def dispersion(frequency: ArrayLike, reference: ArrayLike) -> NDArray[np.complex128]:
    """F(f) = −i/2 − ln(f/f_r)/π, and 0 at f = 0, where it diverges.

    Parameters
    ----------
    frequency, reference
        f and f_r in Hz, of any shapes that broadcast. f may be complex, for a damped wave.

    Examples
    --------
    >>> complex(dispersion(30.0, 30.0)) == -0.5j
    True
    """
    ratio = np.asarray(frequency) / np.asarray(reference, dtype=float)
    with np.errstate(divide="ignore"):
        return np.where(ratio == 0, 0, -0.5j - np.log(ratio) / np.pi)


def absorption(
    frequency: ArrayLike, loss: ArrayLike, reference: ArrayLike
) -> NDArray[np.complex128]:
    """exp(−2πif F t/Q): the loss and dispersion of a path, without its delay t.

    Its modulus is exp(−πf t/Q).

    Parameters
    ----------
    frequency, reference
        f and f_r in Hz.
    loss
        t/Q in seconds. All three broadcast against each other.
    """
    f = np.asarray(frequency, dtype=float)
    return np.exp(-2j * np.pi * f * dispersion(f, reference) * np.asarray(loss))

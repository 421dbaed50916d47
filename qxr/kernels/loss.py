"""The nearly constant Q model, in the sign convention of ``numpy.fft``."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

DEFAULT_REFERENCE_FREQUENCY = 30.0


def dispersion(frequency: ArrayLike, reference: ArrayLike) -> NDArray[np.complex128]:
    """F(f) = −i/2 − ln(f/f_r)/π, with both frequencies in Hz; 0 at f = 0, where it diverges.

    A medium's complex slowness is (1 + F/Q)/v. Innanen and Bird write +i/2, for the opposite
    sign of the Fourier transform.

    >>> complex(dispersion(30.0, 30.0)) == -0.5j
    True
    """
    ratio = np.asarray(frequency, dtype=float) / np.asarray(reference, dtype=float)
    with np.errstate(divide="ignore"):
        return np.where(ratio == 0, 0, -0.5j - np.log(ratio) / np.pi)


def absorption(
    frequency: ArrayLike, loss: ArrayLike, reference: ArrayLike
) -> NDArray[np.complex128]:
    """exp(−2πif F t/Q): the loss and dispersion of a path, without its delay t.

    ``loss`` is t/Q in seconds. The modulus is exp(−πf t/Q).
    """
    f = np.asarray(frequency, dtype=float)
    return np.exp(-2j * np.pi * f * dispersion(f, reference) * np.asarray(loss))

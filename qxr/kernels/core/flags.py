"""The reasons to distrust an estimate, one bit each. Stored files depend on these values."""

import numpy as np

NO_DATA = 1
NOT_CONVERGED = 2
POOR_FIT = 4
INTERFERENCE = 8
WAVELET_SCALE = 16
NOT_SIGNIFICANT = 32
UNRESOLVED = 64
BAD_INTERVAL = 128
FALLING_LOSS = 256
INCONSISTENT = 512
REVERSED_POLARITY = 1024
FELL_BACK = 2048

MEANINGS = {
    "no_data": NO_DATA,
    "not_converged": NOT_CONVERGED,
    "poor_fit": POOR_FIT,
    "interference": INTERFERENCE,
    "wavelet_scale": WAVELET_SCALE,
    "not_significant": NOT_SIGNIFICANT,
    "unresolved": UNRESOLVED,
    "bad_interval": BAD_INTERVAL,
    "falling_loss": FALLING_LOSS,
    "inconsistent": INCONSISTENT,
}
"""Those of an estimate of Q."""

OF_ROCKS = {
    "no_data": NO_DATA,
    "poor_fit": POOR_FIT,
    "wavelet_scale": WAVELET_SCALE,
    "reversed_polarity": REVERSED_POLARITY,
    "fell_back": FELL_BACK,
}

DTYPE = np.uint16

SIGNIFICANT = 2.0
"""Standard errors by which 1/Q must stand above zero. Noise alone does so once in 44 times."""

"""What all three fits take for granted before they see the data."""

import math

TYPICAL_INVERSE_Q = 0.03
"""A start where the data give none. Q = 33 is about the highest that one reflection can show."""

WIDEST_PHASE = math.pi / 2
"""The limit of the wavelet's phase error, either way. Half a turn is a change of polarity,
which belongs to the coefficient."""

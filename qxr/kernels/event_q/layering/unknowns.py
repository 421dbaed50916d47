"""The unknowns of the fit inside known layering, as indices into its vector ``x``."""

INVERSE_Q = 0  # the target's 1/Q
LOG_FACTOR = 1  # ln of the factor on the target's impedance
SHIFT = 2  # δ, in seconds after the pick
PHASE = 3  # φ, in radians
LOG_SCALE = 4  # ln s
WAVELET_LOSS = 5  # L: a t/Q in seconds
THICKNESS = 6  # the target's two-way time, in seconds
BACKGROUND = 7  # the 1/Q that is added to the rock about the target; last, as it has a prior
TIMES = [SHIFT, WAVELET_LOSS, THICKNESS]  # those in seconds

NAMES = (
    "inverse_q",
    "impedance_factor",
    "time_shift",
    "phase",
    "wavelet_scale",
    "wavelet_loss",
    "time_thickness",
    "background_inverse_q",
)

"""The unknowns of the acoustic fit, as indices into its vector ``x``, and their names."""

LOG_Z = 0  # ln z, with z the impedance below the top over that above it
INVERSE_Q = 1  # 1/Q below the top
SHIFT = 2  # δ: the top's time, in seconds after the time at which the values were read
PHASE = 3  # φ: the wavelet's error of phase, in radians
THICKNESS = 4  # h: a layer's two-way time, in seconds
LOG_Z_BASE = 5  # ln of the impedance below a layer's base over that above it

INTERFACE_NAMES = ("impedance_ratio", "inverse_q", "time_shift", "phase")
LAYER_NAMES = (*INTERFACE_NAMES, "time_thickness", "base_impedance_ratio")
INTERFACE_UNKNOWNS = len(INTERFACE_NAMES)
LAYER_UNKNOWNS = len(LAYER_NAMES)

"""Q from how a reflection changes with frequency: ``invert_q`` and ``invert_anelastic``."""

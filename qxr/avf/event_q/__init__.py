"""Q from how a reflection changes with frequency: ``invert_q`` and ``invert_anelastic``.

These files check the arguments, match them to the data by label, and name the results. The methods
themselves are in ``kernels.event_q``. They load numba, so callers import these files on use.

    reflection    ``invert_q`` on one reflection or one thin layer; helpers for the other fits
    layers        reads the layers about a target from a well tie or a model
    layering      ``invert_q`` on a target inside those layers
    anelastic     ``invert_anelastic``
    prediction    rebuilds the fitted trace from an estimate, for plotting
"""

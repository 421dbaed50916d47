"""``invert_q`` with ``layering``: the Q of a target interval inside known layers.

In real geology a reflection is never isolated. If logs or a model give the layers, the whole window
about the target can be modelled instead. Both the target's own reflections and the attenuation of
those beneath it then constrain its Q. ``fit.fit`` is the way in, and the data pass through:

    layers            splits the layers into the target and what lies above and below it
    unknowns          names the eight unknowns
    response_loops    the layers' response at each frequency
    model             the synthetic trace, from that response and the wavelet, and its derivatives
    problem           least squares between the synthetic and one trace
    fit               the loop over traces, the choice of multiples or none, errors and flags

The *background* is a fitted 1/Q that is added to the rock about the target.
"""

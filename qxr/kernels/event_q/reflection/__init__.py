"""``invert_q``: the acoustic fit of one reflection or one thin layer.

A contrast in Q makes the reflection coefficient R complex and dependent on frequency. The event's
spectrum is fitted as W R e^(iφ − 2πifδ), for the impedance ratio z, 1/Q, the time δ and the
wavelet's phase error φ. ``fit.fit`` is the way in, and the data pass through:

    fit              has each event cut out, runs the steps below, and flags implausible results
    starts           finds the starting point
    problem          fits from that point, and measures the errors
    descent_loops    the Levenberg-Marquardt iteration, called a *descent*
    model_loops      the model and its derivatives, in the array that ``table_loops`` lays out
    ambiguity        tries the other solutions that a free phase allows
    series           Innanen's first- and second-order formulas, if the user asks for them
    unknowns         names the entries of ``x``
"""

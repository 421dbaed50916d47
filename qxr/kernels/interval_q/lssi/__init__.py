"""``interval_q`` on offset gathers: logarithmic spectral simultaneous inversion (LSSI).

Rays to different offsets spend different times in each layer. So the log spectra of all the
reflections at all offsets make one linear system for every layer's 1/Q, with the source spectrum
and the amplitudes eliminated. ``gathers`` is the way in, and the data pass through:

    gathers                     loops over gathers; also runs the classical methods on each trace
    tracking, tracking_loops    ray-trace the model, and find its reflections in the gather
    fit                         measures their spectra, chooses bands and weights, and reports Q
    algebra, algebra_loops      solve the least squares, and give its errors
"""

"""``interval_q`` on offset gathers: logarithmic spectral simultaneous inversion (LSSI).

Rays to different offsets spend different times in each layer. So the log spectra of all the
reflections at all offsets make one linear system for every layer's 1/Q, with the source spectrum
and the amplitudes eliminated. ``gathers`` is the way in, and the data pass through:

    gathers                     sorts gathers into batches; also runs the classical methods
    tracking, tracking_loops    ray-trace the model, and find its reflections in each gather
    gating                      chooses the reflections to fit, and puts a gate on each
    bands, band_loops           choose each gate's band and weights
    fit                         runs the rounds of the fit, and reports Q
    algebra, algebra_loops      solve the least squares, and give its errors

One gather's arrays are so small that numpy's calls would cost more than its sums. So a batch of
gathers is fitted at once, along the first axis of every array. A gather with fewer gates or
frequencies than the rest is padded with values of zero weight, so that none affects another.
"""

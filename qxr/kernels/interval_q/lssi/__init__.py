"""``interval_q`` on offset gathers: logarithmic spectral simultaneous inversion (LSSI).

Rays to different offsets spend different times in each layer. So the log spectra of all the
reflections at all offsets make one linear system for every layer's 1/Q, with the source spectrum
and the amplitudes eliminated. The data pass through:

    gathers                     the way in; also runs the classical methods trace by trace
    tracking, tracking_loops    ray-trace the model, and find its reflections in each gather
    gating                      measure: a gate on each reflection, its spectrum and its noise
    bands                       weights: each gate's band, and the variance of its values
    fit                         the rounds of the fit, then its checks and errors
    algebra, algebra_loops      the least squares

One gather's arrays are so small that numpy's calls would cost more than its sums. So a batch of
gathers is fitted at once, along the first axis of every array. A gather with fewer gates or
frequencies than the rest is padded with values of zero weight, so that none affects another.
"""

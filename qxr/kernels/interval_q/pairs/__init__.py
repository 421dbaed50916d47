"""``interval_q`` on a stack: the loss between two events on a trace.

The log ratio of the base's spectrum to the top's is a straight line of slope −π t/Q. A *pair* is
the two events about one interval of one trace. ``fit.on_stack`` is the way in, or ``pools.terms``
and then ``pools.from_sums`` if traces are pooled. The data pass through:

    spectra               measure: both events' spectra and noise, without the taper's bias
    pools, neighbours     noise: combine neighbouring traces, and find what they do not share
    pool_loops            the sums that a pool is made of
    ratio, ratio_loops    weights and fit: the band, the variance in it, and the line
    shifts                the other fits: the shift of the spectrum's centroid or peak
    fit                   1/Q by the chosen method, then its check and its error
"""

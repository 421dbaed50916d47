"""``interval_q`` on a stack: the loss between two events on a trace.

The log ratio of the base's spectrum to the top's is a straight line of slope −π t/Q. A *pair* is
the two events about one interval of one trace. ``fit.on_stack`` is the way in, or ``pools.terms``
and then ``pools.from_sums`` if traces are pooled. The data pass through:

    spectra               measures both events' spectra, without the taper's bias
    pools, pool_loops     combine the spectra of neighbouring traces, to reduce noise
    ratio, ratio_loops    choose the band and the weights, and fit the line
    shifts                the alternatives: the shift of the spectrum's centroid or peak
    fit                   1/Q by the chosen method, with its error and flags
"""

"""``vsp_q``: the loss of the direct wave on its way down a well.

It is LSSI with one event. ``fit`` holds the order of the steps, and ``layout`` their input and
result. The steps are in:

    hum, picking   before all: steady tones are taken out, and the direct wave is timed
    arrivals       measure, noise: each wave in its gate, with ``fibre`` and ``rays``
    spectra        weights, fit: one source for all, and each trace's loss against it
    scattering     what thin beds add to that, from the logs or from the spectra's ripple
    screening      check: the traces that ring, or hold another wave
    trend          1/Q from the loss against depth, with errors that are correlated down the hole
    intervals      check, errors: the parts that must agree, and each interval's estimate
"""

"""``vsp_q``: the loss of the direct wave on its way down a well.

It is LSSI with one event. ``fit`` is the way in, ``layout`` holds its input and its result, and the
data pass through:

    hum          steady tones, which are taken out first
    picking      the time of the direct wave on each trace
    fibre        its gauge, and the stacking of its close channels
    rays         the time that its ray spends in each interval
    spectra      its spectrum and its noise, and each trace's loss against the common source
    screening    the traces that ring, or hold another wave
    scattering   what thin beds add to that, from the logs or from the spectra's own ripple
    rounds       the order in which those are measured, judged and measured again
    trend        1/Q from the loss against depth, with errors that are correlated down the hole
    report       each interval's estimate, and the rest of its error
"""

"""Q from the attenuation along the path between reflections.

A wave that travels for a time t keeps exp(−πf t/Q) of its amplitude, so deeper reflections have
lost more of their high frequencies. The exponent's t/Q, in seconds, is called the *loss*. Each way
to measure it takes the same steps,

    measure spectra → find their noise → weight them → fit → check → give errors

and has a folder, with a guide to its own solver:

    pairs    between two picked events on a stacked trace
    lssi     for all layers at once, from an offset gather
    field    against time, from every window of the traces, with no picks
    vsp      between depths in a well, from the direct wave

All but ``field`` measure spectra in *gates*, the tapered windows of ``spectral.windows``, with:

    estimate     their settings, their result and their common thresholds
    weighting    the band, each frequency's weight, and the slope of a log spectrum
    checks       the comparison of parts of the data that must agree
    contrasts    the bias that a contrast in Q at a reflector gives the measured loss

In those, *geology* is the ripple that other reflections inside a gate put on its spectrum. It is
treated as random scatter, beside that of the noise.
"""

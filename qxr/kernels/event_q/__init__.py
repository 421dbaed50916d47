"""Q from how one reflection, one thin layer, or a target in known layering changes with frequency.

Each of the three fits has a folder: ``reflection``, ``layering`` and ``anelastic``. They share:

    windows, band_averages    cutting an event out of traces, or out of a cube
    observations              the forms that it then has, each with its way to measure noise
    noise                     error bars from a residual, and the flags that it earns
    picks                     where the event is, and how far it may be from its pick
    priors                    the start for 1/Q, and the limit of the wavelet's phase
    marquardt_loops           one step of damped least squares

A *row* is one event. ``law`` is F(f), and ``x`` holds a fit's unknowns. Innanen is "AVF inversion
of reflections from an anelastic target"; Bird is "Amplitude calibration of a fast S-transform
with application to anelastic AVF inversion".
"""

"""Q from how one reflection, one thin layer, or a target in known layering changes with frequency.

A contrast in Q makes a reflection coefficient depend on frequency. Given the wavelet, a model of
the reflection can therefore be fitted for 1/Q. Each of the three fits has a folder, with its own
guide: ``reflection``, ``layering`` and ``anelastic``. They share these files:

    windows, band_averages    cut an event out of traces, or out of a time-frequency cube
    observations              the classes that then hold it, each with its way to measure noise
    picks, pick_loops         find the event near its pick, and limit how far away it may be
    estimates                 hold a fit's unknowns and errors, and name them for the user
    marquardt_loops           one step of damped least squares
    noise, noise_loops        error bars and flags, from the residual of the fit

A *row* is one event, and ``observed`` is its spectrum. ``x`` holds a fit's unknowns, and the
*cost* is the sum of its squared residuals. ``law`` is the F(f) of ``rocks.loss``. In equations, W
is the wavelet's spectrum, R the reflection coefficient, φ the error of the wavelet's phase, and δ
the event's time shift. Innanen is "AVF inversion of reflections from an anelastic target"; Bird is
"Amplitude calibration of a fast S-transform with application to anelastic AVF inversion".
"""

"""Q from how one reflection, one thin layer, or a target in known layering changes with frequency.

``sources`` is the way in for the acoustic fit, ``anelastic`` for the five properties, and
``layering_fit`` for a target in known layering.

    windows, band_averages    cut an event out of traces, or out of a cube
    observations              the forms that it then has, each with its way to measure noise
    noise                     error bars from a residual, and the flags that it earns
    picks                     where the event is, and how far it may be from its pick
    unknowns, model_loops     what is fitted, and the spectrum that it predicts
    table_loops               the layout in which that is computed with vector instructions
    descent_loops             least squares on it
    problem, starts, twin     one descent, where it begins, and the second solution
    fit, series               the whole estimate: exact, or by Innanen's series
    anelastic_*               the same for five properties: problem, fit, linear and errors
    layering, layering_*      the layers about a target: their response, its samples, and the fit
    marquardt_loops           one step of that fit

A *row* is one event. ``law`` is F(f), and ``x`` holds a fit's unknowns. Innanen is "AVF inversion
of reflections from an anelastic target"; Bird is "Amplitude calibration of a fast S-transform
with application to anelastic AVF inversion".
"""

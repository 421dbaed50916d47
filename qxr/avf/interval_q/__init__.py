"""Q from the loss along the path: ``interval_q`` and ``q_field``.

These files check the arguments, match them to the data by label, and name the results. The methods
themselves are in ``kernels.interval_q``.

    intervals       ``interval_q``, between horizons on a stack or in a model's layers on gathers
    contrasts       reads the horizons' reflection coefficients for it
    pair_spectra    measures the spectra behind one of its values again, for plotting
    field           ``q_field``
"""

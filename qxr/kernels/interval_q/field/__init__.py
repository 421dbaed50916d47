"""Q against time from every window of the traces. This is qxr's own method, in four steps.

1. ``spectra``: each trace's short-time power spectra, which the caller sums into bins of traces.
2. ``whittle``: each bin's fit of P(t, f) = exp(a(t) + s(f) − 2πf τ(t)) + noise(t), τ = ∫ dt/Q.
3. ``posterior``: 1/Q and its error, from what the bins of a pool know together.
4. ``traces``: the caller's interpolation of that, cut to each trace's own start and end.
"""

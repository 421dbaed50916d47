"""Q against time from every window of the traces. This is qxr's own method, in five steps.

1. ``spectra``: short-time power spectra, and the part that neighbours share, summed into bins.
2. ``whittle``: each bin's fit of P(t, f) = exp(a(t) + s(f) − 2πf τ(t)) + noise, τ = ∫ dt/Q.
   ``noise`` says what is known of the noise beforehand, and ``band`` how much a frequency counts.
3. ``posterior``: 1/Q and its error, from what the bins of a pool know together, if the halves of
   the band agree. ``falls`` finds a loss that goes the wrong way.
4. ``common``: by default, the survey's common profile, wherever a pool cannot be told from it.
5. ``traces``: that, interpolated by the caller, and cut to each trace's own start and end.
"""

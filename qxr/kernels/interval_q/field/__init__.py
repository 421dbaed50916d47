"""``q_field``: Q against time from every window of the traces. This is qxr's own method.

The short-time power spectrum is modelled as

    P(t, f) = exp(a(t) + s(f) − 2πf τ(t)) + noise(t, f),      τ(t) = ∫ dt/Q

a is a free level, so gain and spreading drop out, and s is the source. So 1/Q comes from how the
spectrum tilts with time. It is linear between *nodes* in time, whose values are the unknowns.

A *bin* is a run of neighbouring traces, which is fitted as one. A *pool* is a weighted sum of the
bins about a place, which is solved as one. ``grid`` holds the windows, frequencies and nodes.
``qxr.avf.interval_q.field.q_field`` makes these calls in turn, each on what the last one returned:

1. ``spectra.measure`` → ``BinSpectra``: each bin's P, and the part that its neighbours share.
2. ``whittle.fit`` → ``BinFit``, the solver. ``noise`` and ``band`` give the noise and the weights.
   Fisher's scoring then fits the model by Whittle's likelihood, and leaves the normal equations
   H x = g in the nodes' 1/Q. The caller adds those over each pool.
3. ``posterior.solve`` → ``Solution``: x and its covariance, under a prior of smoothness. It checks
   that the halves of the band agree, and ``falls`` that the loss does not fall.
4. ``common.shared_profile``, unless ``pool`` is given: a pool that cannot be told from the survey's
   mean profile takes that profile.
5. ``traces.profile`` → ``PoolProfile``: 1/Q, τ and their errors at the output's times. The caller
   interpolates them from the pools to the traces.
6. ``traces.cut`` → ``Field``: that between each trace's start and end, with its flags.

Beside these, ``traces.seabed`` finds where τ starts from, and ``compensation.flattening.flank``
describes the mean spectrum for ``compensate``.
"""

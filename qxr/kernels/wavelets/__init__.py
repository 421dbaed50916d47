"""Wavelets in true scale, measured from the traces. All is in ``extraction``.

*True scale* means that a reflection coefficient of 1 would give the wavelet itself, which the fits
of ``event_q`` need. There are two ways to one. ``from_reflector`` cuts out a reflection of known
coefficient, and ``aligned`` lines up several before they are averaged. ``power_spectrum`` and then
``zero_phase`` use a long gate, taking its reflectivity as white. For a wavelet from logs, see
``wells``.
"""

"""The S-transforms, and what is measured on their bands.

An S-transform gives a trace's spectrum at each time, with a window that shortens as frequency
rises. qxr's fast one is calibrated: at an isolated event, each band gives the average of the
event's spectrum over that band, which is what a fit for Q needs. Start with ``bands``.

    bands              defines the bands, and the calibrated average over each
    fst, fst_loops     that average at every time, which makes a *cube* on (band, time)
    local_spectra      the same at picks only, with a test for interference from other events;
                       it uses ``local_loops`` and ``neighbour_loops``
    attributes         peak frequency, centroid, bandwidth and slope, with ``attribute_loops``
    balance            each band's power in a reference interval, for spectral balancing
    tiles              the non-redundant, invertible fast transform
    stockwell_loops    the classical transform, at every Fourier frequency
"""

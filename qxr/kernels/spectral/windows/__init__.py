"""The power spectra of tapered windows on events, for the estimates of interval Q.

``gates`` is the way in: ``read_segments`` cuts out the trace about each event, ``Gates`` tapers it
and measures its spectrum and noise, and ``Gates.undoing`` repeats that without the taper's bias.
``gate_loops`` holds the compiled loops.
"""

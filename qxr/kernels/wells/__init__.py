"""Well ties, and the paths of wells.

A tie finds the wavelet, and the small changes to the logs' times, that make a synthetic from the
logs match the seismic trace. ``tie.tie`` is the way in, once the logs are in time. The data pass
through:

    trajectory          vertical depth, from a deviation survey
    log_reflectivity    depth to time by the sonic and checkshots, and the logs' reflectivity
    alignment           a bulk shift and a smooth stretch of those times
    matching            the least-squares wavelet, which ``alignment`` fits at each trial
    tie                 wavelets that are smooth in angle, and a test on data left out of the fit
"""

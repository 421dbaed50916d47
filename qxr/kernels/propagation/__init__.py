"""Wave propagation through flat layers: rays, moveout and synthetic traces.

The other files build on the first:

    ray_loops    traces the ray from the surface to a reflector and back, for a given offset
    moveout      the travel time and angle of each sample of a gather, for NMO and angle gathers
    paths        the loss, the spreading and the stretch along each sample's ray
    synthetic    builds traces from those rays, exact coefficients and the loss along each path

Two others solve the wave equation, with every multiple, at the frequencies of ``recording``:

    vertical     at normal incidence, at the surface or down a well
    wavefield    for a point source, at any offset
"""

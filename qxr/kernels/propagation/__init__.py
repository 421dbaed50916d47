"""Wave propagation through flat layers: rays, moveout and synthetic traces.

The other files build on the first:

    ray_loops    traces the ray from the surface to a reflector and back, and sums along it
    moveout      each sample's travel time and angle, for NMO and, with ``angle_loops``, for angles
    paths        the loss, the spreading and the stretch along each sample's ray
    synthetic    builds traces from those rays, exact coefficients and the loss along each path

Two others solve the wave equation, with every multiple, at the frequencies of ``recording``:

    vertical     at normal incidence, at the surface or down a well, with ``vertical_loops``
    wavefield    for a point source, at any offset, with ``wavefield_loops``

``sensitivity_loops`` gives the derivatives of a plane wave's reflection by each layer's rock.
"""

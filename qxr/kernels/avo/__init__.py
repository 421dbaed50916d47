"""Least-squares inversion of amplitudes over angle, at every sample of a gather.

Each linear AVO approximation is a sum of two or three unknowns, weighted by functions of angle. All
those weights are combinations of the same three functions, so one set of sums over angle gives the
normal equations of any method. ``inversion.invert`` is the way in, and the data pass through:

    terms              each method's weights, as a table
    inversion          handles mutes, scale and complex data
    inversion_loops    walks through the gathers, a block of samples at a time
    scratch            the layout of the work array for one block, and the symbols used below
    sum_loops          the sums over angle
    solver_loops       the estimates and their errors, from those sums

``matching`` and ``trimming`` prepare gathers for it, and ``classes`` judges its result.
``impedance/``, which has its own guide, inverts whole gathers for the rock at every sample.
"""

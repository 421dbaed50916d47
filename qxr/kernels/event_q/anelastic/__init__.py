"""``invert_anelastic``: Vp, Vs, density, Qp and Qs below an interface, given the rock above it.

The change of the PP and PS reflections with angle constrains the elastic properties, and their
change with frequency the two Qs. ``fit.fit`` is the way in, and the data pass through:

    problem    the unknowns, and the Zoeppritz model that predicts each block of angles
    linear     Innanen's linear formulas: a starting point, and a method in their own right
    fit        cuts out the blocks, and fits them by least squares from two starting points
    errors     standard errors, from the residual and the model's derivatives
"""

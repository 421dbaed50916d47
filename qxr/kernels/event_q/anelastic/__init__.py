"""``invert_anelastic``: Vp, Vs, density, Qp and Qs below an interface, given the rock above it.

The change of the PP and PS reflections with angle constrains the elastic properties, and their
change with frequency the two Qs. ``sources`` is the way in, and the data pass through:

    sources    cuts coefficients or angle gathers into blocks of angles
    unknowns   names the entries of ``x``
    problem    the Zoeppritz model that predicts the blocks
    linear     Innanen's linear formulas: a starting point, and a method in their own right
    fit        least squares from two starting points, and the result with its flags
    errors     standard errors, from the residual and the model's derivatives
"""

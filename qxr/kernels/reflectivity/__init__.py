"""Plane-wave coefficients at an interface: exact, as a series, and linearised.

``interfaces`` is the way in to the exact coefficients, and chooses a solver for each pair of rocks.

    waves              the names and the order of the five coefficients
    zoeppritz_loops    the exact solver for isotropic rocks
    vti                the exact solver for anisotropic (VTI) rocks
    series             Innanen's series, to any order, found from the isotropic solver
    linearised         the three-term approximations, and the scattering potential
"""

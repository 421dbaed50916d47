"""Rock properties, and the law by which rocks lose energy.

The rest of the kernels build on the first two files:

    loss          the nearly constant Q law F(f), and its sign convention, which all kernels use
    properties    ``Rock``, its complex velocities and stiffnesses, and the tests of a possible rock
    fluids        fluid substitution by Gassmann's equation, and White's patchy saturation
    pore_fluids   Batzle and Wang's brine, gas and oil
"""

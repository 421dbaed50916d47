"""Bayesian inversion of whole angle gathers for m = (ln Vp, ln Vs, ln ρ) at every sample.

The rock is a smooth background plus L z, where z is white and L L' is the covariance of a well's
logs. The data are a few partial stacks, filtered so that their noise is white: y = H z + noise.
``fit.invert`` is the way in, and it draws on:

    prior        the background, and L
    stacks       the partial stacks, their wavelets, and their linear reflectivity
    posterior    z and its variance from H and y, with the noise that is most likely
    wavefield    the reflectivity with all multiples and conversions, and Gauss-Newton steps on it
    polarity     whether the data are the negative of the well's synthetic

Source: Buland and Omre, "Bayesian linearized AVO inversion".
"""

"""The unknowns of the five-property fit, as indices into its vector ``x``."""

# The unknowns begin with the lower rock's. The logarithms are of ratios to ``Problem.origin``.
# For traces each wave's δ, in periods, and its φ follow: see ``Problem.delays`` and ``phases``.
LOG_VP = 0
LOG_VS = 1
LOG_RHO = 2
INVERSE_QP = 3
INVERSE_QS = 4
ROCK_UNKNOWNS = 5
ROCK = slice(ROCK_UNKNOWNS)
ELASTIC = slice(LOG_VP, LOG_RHO + 1)
ANELASTIC = slice(INVERSE_QP, INVERSE_QS + 1)

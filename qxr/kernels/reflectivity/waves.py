"""The waves that leave an interface, in the order that every solver gives them.

R is reflected and T transmitted. The next letter is the incident wave, and the last the outgoing.
"""

WAVES = ("rpp", "rps", "tpp", "tps", "tss")

RPP, RPS, TPP, TPS, TSS = range(len(WAVES))
"""The place of each wave on the first axis of an array of coefficients."""

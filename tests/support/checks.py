"""Reading results as a user would."""


def flagged(fit, meaning):
    """Where a flag is set, by the result's own CF attributes."""
    masks = dict(zip(fit.flag.flag_meanings.split(), fit.flag.flag_masks, strict=True))
    return (fit.flag & masks[meaning]) > 0


def flags_of(fit):
    """The names of the flags that are set anywhere."""
    return {meaning for meaning in fit.flag.flag_meanings.split() if flagged(fit, meaning).any()}


def coverage(fit, inverse_q):
    """The share of estimates within 2σ of the truth."""
    return float((abs(fit.inverse_q - inverse_q) < 2 * fit.inverse_q_std).mean())

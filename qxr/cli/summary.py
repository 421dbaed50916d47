"""What a command says of an estimate of Q, or of a tie."""

import numpy as np
import xarray as xr

from qxr import schema
from qxr.kernels.core.flags import MEANINGS, NO_DATA

_MOST_VALUES = 5_000_000  # held at once for the median; a larger estimate is sampled evenly


def verdict(fit: xr.Dataset) -> str:
    """How many estimates are usable, their typical Q, and why the others are not."""
    usable = schema.usable(fit)
    flag = fit["flag"].where(fit["flag"] & NO_DATA == 0, NO_DATA)  # which implies the others
    tests = {"usable": usable, "trusted": fit["trusted"]}
    tests |= {meaning: flag & mask > 0 for meaning, mask in MEANINGS.items()}
    totals = xr.Dataset({name: test.variable.sum() for name, test in tests.items()}).compute()
    counts = {name: int(total) for name, total in totals.items()}

    text = f"{counts['usable']:,} of {usable.size:,} estimates are usable"
    text += _typical(fit["inverse_q"].where(usable))
    text += f". {counts['trusted']:,} are trusted to show loss."
    if reasons := [f"{meaning} {counts[meaning]:,}" for meaning in MEANINGS if counts[meaning]]:
        text += f" Flags: {', '.join(reasons)}."
    return text


def _typical(inverse_q: xr.DataArray) -> str:
    """The median of the usable values. That of the trusted ones alone would be biased high."""
    if inverse_q.size > _MOST_VALUES:
        longest = max(inverse_q.dims, key=inverse_q.sizes.__getitem__)
        inverse_q = inverse_q.thin({longest: -(-inverse_q.size // _MOST_VALUES)})
    values = inverse_q.values
    if np.isnan(values).all():
        return ""
    median = np.nanmedian(values)
    return f", with a median Q of {1 / median:.0f}" if median > 0 else ", and most show no loss"


def tie_verdict(tie: xr.Dataset) -> str:
    """A tie's scores; for a gather, their medians over the angles."""
    middle = tie[["correlation", "held_out_correlation", "phase"]].median()
    trusted, count = int(tie["trusted"].sum()), tie["trusted"].size
    verdict = (
        f"{trusted} of {count} angles trusted"
        if count > 1
        else "trusted"
        if trusted
        else "not trusted"
    )
    return (
        f"Correlation {float(middle['correlation']):.2f}, and "
        f"{float(middle['held_out_correlation']):.2f} held out; shift "
        f"{1000 * float(tie['time_shift']):+.1f} ms; "
        f"phase {float(middle['phase']):.0f}°: {verdict}."
    )

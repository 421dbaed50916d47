"""What every estimate of Q holds beside its 1/Q, and how to read an older one."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from qxr.kernels.core import flags


def q_estimate(fit: Mapping[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    """Complete a fit's ``inverse_q``, ``inverse_q_std``, ``misfit`` and ``flag``.

    Adds ``q``, ``trusted``, ``usable`` and the ``not_significant`` flag. The rest pass through.
    """
    inverse_q, std = fit["inverse_q"], fit["inverse_q_std"]
    weak = ~(inverse_q > flags.SIGNIFICANT * std)
    flag = (fit["flag"] | weak.astype(flags.DTYPE) * flags.NOT_SIGNIFICANT).astype(flags.DTYPE)
    verdicts = {"trusted": flag == 0, "usable": _only_weak(flag)}
    flag = with_meanings(flag, flags.MEANINGS)
    return {"q": 1 / inverse_q.where(inverse_q > 0), **fit, "flag": flag, **verdicts}


def with_meanings(flag: xr.DataArray, meanings: Mapping[str, int]) -> xr.DataArray:
    """Flags with the attributes by which the CF conventions name their bits."""
    masks = np.array(list(meanings.values()), flags.DTYPE)
    return flag.assign_attrs(flag_masks=masks, flag_meanings=" ".join(meanings))


def usable(estimate: xr.Dataset) -> xr.DataArray:
    """Where an estimate has a value to average, draw or compensate with.

    One that was stored without ``usable`` goes by its ``flag``, or failing that by ``trusted``.
    """
    known = estimate["inverse_q"].notnull()
    if "usable" not in estimate and "flag" in estimate:
        return known & _only_weak(estimate["flag"])
    verdict = estimate.get("usable", estimate.get("trusted"))
    return known if verdict is None else known & (verdict > 0.5)  # where() leaves it a float


def _only_weak(flag: xr.DataArray) -> xr.DataArray:
    return (flag == 0) | (flag == flags.NOT_SIGNIFICANT)

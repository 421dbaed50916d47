"""AVO anomalies: how far each sample is from the survey's background trend, and its class."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.avo.conversion import intercept_and_gradient
from qxr.avo.inversion import Field
from qxr.errors import InputError, require_choice
from qxr.kernels.avo import classes as kernel
from qxr.lazy import blocks
from qxr.lazy.blocks import Output

_MOST_SAMPLES = 200_000  # for the trend, which they fix to a fraction of a percent
_MOST_LINES = 8  # along each dimension but the last, so that few chunks are needed first
_USUAL_DT = 0.004  # seconds, for samples that have no times
_ONE = blocks.private("sample")


def classify(
    ds: xr.Dataset, *, vp_vs: Field | None = None, slope: Field | None = None, polarity: int = 1
) -> xr.Dataset:
    """Find the background trend of gradient against intercept, and class what leaves it::

        anomaly = polarity (gradient − background_slope × intercept) / local_scatter

    It takes the result of any inversion. One slope serves all the data given, or each
    ``frequency``. The scatter about it is measured at each time.

    Parameters
    ----------
    vp_vs
        That of an inversion other than ``shuey``, if it varied.
    slope
        The background's gradient over intercept, as from a well. By default it is fitted.
    polarity
        1 if a rise of impedance is a peak, and −1 if it is a trough.

    Returns
    -------
    The fit, with ``intercept`` and ``gradient``; the trend's ``background_slope``,
    ``background_scatter``, and ``local_scatter`` at each time; ``anomaly``, the distance from
    the trend in local scatters, which is negative at the top of a gas sand; and ``avo_class``.
    That is 1 to 4 where ``anomaly`` is under −3, 5 for a base over 3, 0 for the background,
    and −1 for no data.

    Raises
    ------
    InputError
        If this is no result of an AVO inversion.

    References
    ----------
    - Rutherford and Williams (1989), "Amplitude-versus-offset variations in gas sands".
    - Castagna, Swan and Foster (1998), "Framework for AVO gradient and intercept interpretation".

    Examples
    --------
    >>> import numpy as np, xarray as xr
    >>> a, scatter = np.random.default_rng(0).normal(0, [[0.05], [0.01]], (2, 500))
    >>> b = scatter - 2 * a
    >>> a[0], b[0] = -0.1, -0.2
    >>> fit = xr.Dataset({"intercept": ("cdp", a), "gradient": ("cdp", b)}).avo.classify()
    >>> round(fit.background_slope.item(), 1), fit.avo_class[0].item()
    (-2.0, 3)
    """
    require_choice("polarity", polarity, (1, -1))
    intercept, gradient = (values.real for values in intercept_and_gradient(ds, vp_vs))
    fold = ds["fold"].variable if "fold" in ds else xr.Variable((), 1)
    error = ds["gradient_std"].variable if "gradient_std" in ds else xr.Variable((), 0.0)
    along = "time" if "time" in intercept.dims else _ONE
    sizes = {**intercept.sizes, along: intercept.sizes.get(along, 1)}
    pooled = [*(dim for dim in sizes if dim not in ("frequency", along)), along]
    chosen = _sample({dim: size for dim, size in intercept.sizes.items() if dim in pooled})

    given = xr.DataArray(np.nan)
    if slope is not None:
        given = schema.quantity("slope", slope, like=ds.assign(intercept=intercept)["intercept"])
    if set(given.dims) & set(pooled):
        raise InputError(f"slope is one number for all the data, but varies along {given.dims}.")
    dt = np.median(np.abs(np.diff(ds[along]))) if along in ds.coords and sizes[along] > 1 else 0
    whole, timed = Output((), intercept.dtype), Output((along,), intercept.dtype)
    sampled = [(v.set_dims(sizes).isel(chosen), pooled) for v in (intercept, gradient, fold)]
    trend = blocks.apply(
        kernel.trend,
        [*sampled, (given, [])],
        {"background_slope": whole, "background_scatter": whole, "local_scatter": timed},
        params={"window": int(np.ceil(kernel.WINDOW / (dt or _USUAL_DT)))},
    )

    coverage = fold / fold.isel(chosen, missing_dims="ignore").max().clip(min=1)
    samples = [(v.set_dims(sizes), [along]) for v in (intercept, gradient, coverage, error)]
    found = blocks.apply(
        kernel.classify,
        [*samples, (trend["local_scatter"], [along]), (trend["background_slope"], [])],
        {"anomaly": timed, "avo_class": Output((along,), np.int8)},
        params={"polarity": polarity},
    )
    found = {name: v.isel({_ONE: 0}, missing_dims="ignore") for name, v in (found | trend).items()}
    variables: dict[Any, Any] = {"intercept": intercept, "gradient": gradient, **ds.data_vars}
    params = {"vp_vs": vp_vs, "slope": slope, "polarity": polarity}
    out = schema.result(variables | found, ds, "avo.classify", params)
    out["avo_class"].attrs |= kernel.FLAG_ATTRIBUTES
    return out


def _sample(sizes: dict[Hashable, int]) -> dict[Hashable, slice]:
    """Whole traces, evenly spread over a survey whatever the order of its dimensions."""
    order = [*schema.SURVEY_DIMS, *sorted(map(str, sizes))]
    if np.prod(list(sizes.values())) <= _MOST_SAMPLES:
        return {}
    dims = sorted(
        {d for d in sizes if sizes[d] > 1} - {"time"}, key=lambda dim: order.index(str(dim))
    )
    room, chosen = max(_MOST_SAMPLES // sizes.get("time", 1), 1), {}
    for number, dim in enumerate(dims):
        share = int(room ** (1 / (len(dims) - number)) + 1e-9)
        count = min(share, _MOST_LINES) if "time" in sizes and dim != dims[-1] else share
        step = -(-sizes[dim] // max(count, 1))
        chosen[dim] = slice(step // 2, None, step)
        room = max(room // len(range(sizes[dim])[chosen[dim]]), 1)
    return chosen

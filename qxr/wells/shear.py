"""A shear log for a well that has none."""

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError, warn
from qxr.schema.calls import public

_SAND, _SHALE = (0.80416, -855.88), (0.76969, -867.35)  # Vs = a Vp + b, in m/s


@public
def predict_shear(
    well: xr.Dataset, *, shale: float | xr.DataArray | str | None = None
) -> xr.Dataset:
    """Fill a well's ``vs`` where it has none, by Greenberg and Castagna's lines for clastic rock.

    In m/s, for brine-filled rock::

        sandstone: Vs = 0.80416 Vp − 855.88,    shale: Vs = 0.76969 Vp − 867.35

    A mixture takes the mean of their arithmetic and harmonic averages. The lines do not hold in
    carbonate, coal or salt, and give too low a Vs where there is gas.

    Parameters
    ----------
    well
        Logs, a tie or a model, with ``vp``.
    shale
        The share of shale, from 0 to 1: a number, a log, or the name of one. The default is a half.

    Returns
    -------
    The well with ``vp`` and ``vs`` in m/s, and ``vs_predicted``, which is true where it was filled.

    Raises
    ------
    InputError
        If there is no ``vp``, or ``shale`` is not a fraction.

    References
    ----------
    Greenberg and Castagna (1992), "Shear-wave velocity estimation in porous rocks".

    Examples
    --------
    >>> import xarray as xr, qxr
    >>> well = xr.Dataset({"vp": ("depth", [3000.0, 4000.0])}, {"depth": [1000, 1001]})
    >>> qxr.predict_shear(well, shale=0).vs.values.round()
    array([1557., 2361.])
    """
    if not isinstance(well, xr.Dataset) or "vp" not in well:
        raise InputError("A well with vp is needed, as from qxr.read_well.")
    well = schema.standardize(well)
    vp = schema.in_si("vp", well["vp"])
    schema.require_rock_speed(vp)
    if isinstance(shale, str):
        if shale not in well:
            raise InputError(f"The well has no log {shale!r}, only {', '.join(map(str, well))}.")
        shale = well[shale]
    given = 0.5 if shale is None else shale
    share = schema.quantity("shale", given, like=vp, at_least=0.0)
    if share.chunks is None and (share > 1).any():
        raise InputError("shale is a fraction from 0 to 1. If it is in percent, divide by 100.")
    sand, clay = (slope * vp + offset for slope, offset in (_SAND, _SHALE))
    arithmetic = (1 - share) * sand + share * clay
    harmonic = 1 / ((1 - share) / sand + share / clay)
    predicted = ((arithmetic + harmonic) / 2).where(clay > 0)

    logged = schema.in_si("vs", well["vs"]) if "vs" in well else xr.full_like(vp, np.nan)
    missing = ~(logged > 0)
    if vp.chunks is None and (count := int((missing & vp.notnull() & predicted.isnull()).sum())):
        warn(f"vs stays unknown at {count:,} samples, which have no shale or are too slow.")
    filled = missing & predicted.notnull()
    variables = {"vs": predicted.where(filled, logged), "vs_predicted": filled}
    variables["vs_predicted"] |= well.get("vs_predicted", False) > 0
    found = schema.result(variables, well, "predict_shear", {"shale": given})
    return well.assign(vp=vp).assign(found).assign_attrs(found.attrs)

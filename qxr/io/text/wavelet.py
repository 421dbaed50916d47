"""A wavelet from a table."""

import warnings

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError, require_interval
from qxr.io.paths import PathLike
from qxr.io.text import columns as shared
from qxr.io.text.numbers import without_nulls
from qxr.io.text.table import key, open_table
from qxr.schema.units import scaled

_SPELLINGS = {"lag": f"lag {shared.TIME}", "amplitude": "amplitude amp wavelet value values w"}


def read_wavelet(
    path: PathLike,
    *,
    columns: shared.Columns = None,
    units: str | None = None,
    dt: float | None = None,
) -> xr.DataArray:
    """Read a wavelet: a column of times, 0 at the event, and a column of amplitudes.

    Parameters
    ----------
    path
        The text file.
    columns
        Which columns hold ``"lag"`` and ``"amplitude"``, as in ``read_horizon``.
    units
        Of the times: ``"s"`` or ``"ms"``. The default goes by the header, or else by their step.
    dt
        The sample interval in seconds, for amplitudes alone. The middle one is then at lag 0.
    """
    table = open_table(path)
    found = shared.roles(table, _SPELLINGS, columns)
    if columns is None and len(table.numeric) <= 2:
        rest = [column for column in table.numeric if column not in found.values()]
        missing = [role for role in _SPELLINGS if role not in found][::-1]
        found |= dict(zip(missing, rest[::-1], strict=False))
        heading = key(table.names[found["lag"]]) if table.names and "lag" in found else None
        if heading in ("", "sample", "samples", "index", "n", "no"):
            del found["lag"]  # a count, not a time
    if "amplitude" not in found:
        raise InputError(
            f"Cannot tell the columns of {table.source}; "
            "name them, as in columns=['lag', 'amplitude']."
        )
    values = table.values(found["amplitude"])
    # Amplitudes have any size, so only the two nulls that no wavelet would hit are taken as such.
    missing_at = ~(np.abs(values) < 1e29) | (values == -999.25)
    if "lag" in found:
        lag = without_nulls(table.values(found["lag"]))
        missing_at |= np.isnan(lag)
    if missing_at.any():
        raise table.fault(
            int(missing_at.argmax()), "a value is missing, and a wavelet can have no gaps"
        )
    if values.size < 2:
        raise InputError(f"{table.source} holds one sample, and a wavelet needs more.")

    if "lag" in found:
        order = np.argsort(lag)
        unit = (
            units
            or table.unit(found["lag"])
            or ("ms" if np.median(np.diff(lag[order])) >= 0.05 else "s")
        )
        lag, values = scaled(lag[order], shared.unit_size(table, unit, "s")), values[order]
    elif dt is None:
        raise InputError(
            f"{table.source} has no column of times. Pass dt=, the sample interval in seconds."
        )
    else:
        lag = (np.arange(values.size) - values.size // 2) * require_interval(dt)
    wavelet = schema.as_wavelet(xr.DataArray(values, {"lag": lag}))
    if dt is not None and not np.isclose(lag[1] - lag[0], dt):
        raise InputError(
            f"The times in {table.source} are {lag[1] - lag[0]:g} s apart, not dt={dt:g}. If that "
            "column only counts samples, pass columns=[None, 'amplitude']."
        )
    peak = int(np.abs(values).argmax())
    if lag[0] >= 0 and abs(peak - values.size / 2) < values.size / 8:
        warnings.warn(
            f"The times in {table.source} start at {lag[0]:g} s, but its peak is in the middle. If "
            "the peak marks the event, use wavelet.assign_coords(lag=wavelet.lag - "
            f"{lag[peak]:g}).",
            stacklevel=2,
        )
    return schema.array_result(
        {"wavelet": wavelet}, None, "read_wavelet", {"file": table.source}, {"lag": lag}
    )

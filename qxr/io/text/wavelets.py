"""A wavelet from a table."""

import re

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError, warn
from qxr.io.paths import PathLike, existing
from qxr.io.text.table import columns as shared
from qxr.io.text.table import numbers
from qxr.io.text.table.cells import key
from qxr.io.text.table.encoding import read_lines
from qxr.io.text.table.reading import keyword_lines, read_table
from qxr.io.text.table.table import Table
from qxr.kernels.core.types import Array
from qxr.schema.calls import public
from qxr.schema.time_units import LEAST_STEP_IN_MS, require_interval
from qxr.schema.units import scaled

_SPELLINGS = {"lag": f"lag {shared.TIME}", "amplitude": "amplitude amp wavelet value values w"}
_KEYWORD = re.compile(r'[\s"]*(WAVELET-TFS|SAMPLE-RATE)[\s:=,;"]+([^\s;"]+)', re.IGNORECASE)

_NULL_OVER_PEAK = 10
"""How far a value such as −999 must stand above the rest, to be a null and not an amplitude."""

_EVEN = 0.5
"""The spread of steps, over their mean, that rounding can give to times. No wavelet is a ramp."""

_SYMMETRIC = 0.999
"""The match to its mirror image at which a wavelet is symmetric. Half a sample from its middle, a
30 Hz Ricker at 1 ms reaches only 0.98."""


@public
def read_wavelet(
    path: PathLike,
    *,
    columns: shared.Columns = None,
    units: str | None = None,
    dt: float | None = None,
) -> xr.DataArray:
    """Read a wavelet: a column of times, 0 at the event, and a column of amplitudes.

    A Petrel wavelet's times start at its ``WAVELET-TFS``.

    Parameters
    ----------
    path
        The text file.
    columns
        Which columns hold ``"lag"`` and ``"amplitude"``, as in ``read_horizon``.
    units
        Of the times: ``"s"`` or ``"ms"``. The default goes by the header, or else by their step.
    dt
        The sample interval in seconds, for amplitudes alone. Lag 0 is then at their middle.

    Returns
    -------
    A wavelet, on ``lag``.

    Raises
    ------
    InputError
        If the file is missing, a value or its unit is impossible, or the columns can be read in two
        ways.

    Examples
    --------
    >>> import pathlib, tempfile, qxr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "wavelet.csv")
    ...     _ = path.write_text("time (ms),amplitude\\n-4,-0.5\\n0,1\\n4,-0.5\\n")
    ...     wavelet = qxr.read_wavelet(path)
    >>> wavelet.lag.values
    array([-0.004,  0.   ,  0.004])
    """
    found_at = existing(path)
    lines = read_lines(found_at)
    table = read_table(found_at.name, lines)
    start, step = _petrel_times(table.source, lines)
    found = _roles(table, columns)
    values = table.values(found["amplitude"])
    missing_at = _are_nulls(values)
    if "lag" in found:
        lag = numbers.without_stray_nulls(table.values(found["lag"]))
        missing_at |= np.isnan(lag)
    else:
        _refuse_empty_rows(table, lines)
    if missing_at.any():
        raise table.fault(
            int(missing_at.argmax()), "a value is missing, and a wavelet can have no gaps"
        )
    if values.size < 2:
        raise InputError(f"{table.source} holds one sample, and a wavelet needs more.")
    steps = np.diff(values)
    if columns is None and steps.size > 1 and np.ptp(steps) < _EVEN * abs(steps.mean()):
        raise InputError(
            f"Column {found['amplitude'] + 1} of {table.source} steps evenly, so it holds times, "
            "not amplitudes. Write those as plain numbers, or name the columns with columns=."
        )

    if "lag" in found:
        order = np.argsort(lag)
        by_step = "ms" if np.median(np.diff(lag[order])) >= LEAST_STEP_IN_MS else "s"
        size = shared.unit_size(table.source, units or table.unit(found["lag"]) or by_step, "s")
        lag, values = _from_first_time(table.source, scaled(lag[order], size), start), values[order]
    elif start is not None and (dt or step):
        lag = start + np.arange(values.size) * require_interval(dt or step)
    elif dt is None:
        raise InputError(
            f"{table.source} has no column of times. Pass dt=, the sample interval in seconds."
        )
    else:
        lag = (np.arange(values.size) - _middle(table.source, values)) * require_interval(dt)
    wavelet = schema.as_wavelet(xr.DataArray(values, {"lag": lag}))
    if dt is not None and not np.isclose(lag[1] - lag[0], dt):
        raise InputError(
            f"The times in {table.source} are {lag[1] - lag[0]:g} s apart, not dt={dt:g}. If that "
            "column only counts samples, pass columns=[None, 'amplitude']."
        )
    peak = int(np.abs(values).argmax())
    if lag[0] >= 0 and abs(peak - values.size / 2) < values.size / 8:
        warn(
            f"The times in {table.source} start at {lag[0]:g} s, but its peak is in the middle. If "
            "the peak marks the event, use wavelet.assign_coords(lag=wavelet.lag - "
            f"{lag[peak]:g})."
        )
    return schema.array_result(
        {"wavelet": wavelet}, None, "read_wavelet", {"file": table.source}, {"lag": lag}
    )


def _roles(table: Table, columns: shared.Columns) -> dict[str, int]:
    """The column of amplitudes, which is the last unless it is named, and any column of times."""
    found = shared.roles(table, _SPELLINGS, columns)
    numeric = table.numeric
    if len(numeric) == 1:  # figures after it, such as (0.42), are amplitudes, to be refused by line
        later = range(numeric[0], len(table.rows[0]))
        numeric = [column for column in later if re.search(r"\d", "".join(table.text(column)))][:2]
    if columns is None and len(numeric) <= 2:
        rest = [column for column in numeric if column not in found.values()]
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
    return found


def _middle(source: str, values: Array) -> float:
    """The place of lag 0, in samples, among amplitudes that have no times.

    Of an even number, a wavelet from an FFT has it on the later of the middle two. Others have it
    on the earlier, or between them. A wavelet that is symmetric shows which.
    """
    if values.size % 2:
        return values.size // 2
    places = values.size / 2 - np.array([0, 0.5, 1])
    # The autoconvolution at 2c is the wavelet's match to its own mirror image about c.
    symmetry = np.abs(np.convolve(values, values)[(2 * places).astype(int)]) / (
        values @ values or 1
    )
    if symmetry.max() > _SYMMETRIC:
        return float(places[symmetry.argmax()])
    warn(
        f"{source} has an even number of amplitudes and no times. Lag 0 is put on sample "
        f"{values.size // 2 + 1}, the later of the middle two. If that is wrong, add a column of "
        "times."
    )
    return values.size // 2


def _petrel_times(source: str, lines: list[str]) -> tuple[float | None, float | None]:
    """The first time and the interval, in seconds, that a header of keywords gives in ms."""
    stated = {}
    for found in filter(None, map(_KEYWORD.match, keyword_lines(lines) or lines)):
        name, cell = found[1].upper(), found[2].rstrip(",")
        stated[name] = numbers.number(cell) / 1000
        if np.isnan(stated[name]) and not numbers.is_blank(cell):
            raise InputError(f"{source} gives {found[1]} as {cell!r}; make it ms.")
    return stated.get("WAVELET-TFS"), stated.get("SAMPLE-RATE")


def _from_first_time(source: str, lag: Array, start: float | None) -> Array:
    """Petrel counts its column from 0. Other writers of its format give the lags themselves."""
    if start is None or np.isclose(lag[0], start):
        return lag
    if lag[0] != 0:
        raise InputError(
            f"The times in {source} start at {lag[0]:g} s, and its WAVELET-TFS says {start:g} s. "
            "Correct the one that is wrong."
        )
    return np.round(lag + start, 12)  # so that the event is at exactly 0


def _are_nulls(values: Array) -> Array:
    """Amplitudes may have any size, so −999 and the like are nulls only if far above the rest.

    Values that no wavelet would take by chance are always nulls.
    """
    size = np.abs(values)
    coded = np.isnan(numbers.without_nulls(values))
    peak = size[~coded].max(initial=0)
    outstanding = coded & (size < 1e9) & (size > _NULL_OVER_PEAK * peak)
    return ~(size < 1e29) | np.isin(size, numbers.UNSIGNED_NULLS) | outstanding


def _refuse_empty_rows(table: Table, lines: list[str]) -> None:
    """With no times, a row that is dropped would move the samples after it."""
    first, last = table.lines[0], table.lines[-1]
    evenly_spaced = np.unique(np.diff(table.lines)).size < 2
    for number, line in enumerate(lines, 1):
        cell = line.strip(' \t,;|"')
        inside = first < number < last
        if numbers.is_blank(cell) and (key(cell) or (inside and (cell or not evenly_spaced))):
            raise InputError(
                f"{table.source}, line {number}: a value is missing, and a wavelet can have no "
                "gaps. Fill it in, or delete the line if it is no sample."
            )

"""A layered model from a table."""

from typing import Any

import numpy as np
import xarray as xr

from qxr import schema
from qxr.errors import InputError, warn
from qxr.io.paths import PathLike, existing
from qxr.io.text.table import columns as shared
from qxr.io.text.table import numbers
from qxr.io.text.table.cells import key
from qxr.io.text.table.encoding import read_lines
from qxr.io.text.table.numbers import UNSIGNED_NULLS
from qxr.io.text.table.reading import read_table
from qxr.io.text.table.table import Table
from qxr.kernels.core.types import Array
from qxr.kernels.rocks.properties import LEAST_VP
from qxr.modelling.model import layers
from qxr.schema.calls import public
from qxr.schema.model import DEFAULTS

_SPELLINGS = {
    "thickness": "thickness thick h dz layerthickness",
    "top": "top depth z topdepth depthtop ztop depthtotop",
    "vp": "vp pvelocity pwavevelocity alpha vint velocity vel v",
    "vs": "vs svelocity swavevelocity beta",
    "rho": "rho density dens den rhob ρ",
    "qp": "qp q",
    "qs": "qs",
    "epsilon": "epsilon eps ε",
    "delta": "delta δ",
    "epsilon_q": "epsilonq epsq",
    "delta_q": "deltaq",
    "reference_frequency": "referencefrequency",
    "reference_frequency_s": "referencefrequencys",
}
# Columns that a model may well have, and that do not touch P and SV waves.
_UNUSED = {"", "layer", "no", "n", "id", "index", "number", "gamma", "deltastar", "porosity", "phi"}


@public
def read_layers(
    path: PathLike, *, columns: shared.Columns = None, reference_frequency: float | None = None
) -> xr.Dataset:
    """Read a model from a table with a row for each layer, top first.

    The header names the arguments of ``layers``, with units if need be, as in ``Vp (km/s)``.
    A column ``top`` or ``depth`` may stand for ``thickness``; time 0 is then the first top.
    A blank Q means no loss.

    Parameters
    ----------
    path
        The text file.
    columns
        What each column holds, if there is no header, as in ``["thickness", "vp", "vs", "rho"]``.
    reference_frequency
        The frequency in Hz at which the velocities hold: the table's own column, or else 30.

    Returns
    -------
    A model. A column of words becomes its coordinate ``name``.

    Raises
    ------
    InputError
        If the file is missing, a value or its unit is impossible, or the columns can be read in two
        ways.

    Examples
    --------
    >>> import pathlib, tempfile, qxr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "model.csv")
    ...     _ = path.write_text("top (m),Vp (km/s),Qp\\n0,2.0,80\\n500,3.0,20\\n")
    ...     model = qxr.read_layers(path)
    >>> model.vp.values, model.thickness.values
    (array([2000., 3000.]), array([500.,  inf]))
    """
    found_at = existing(path)
    table = read_table(found_at.name, read_lines(found_at))
    found = shared.roles(table, _SPELLINGS, columns)
    if "vp" not in found:
        raise InputError(
            f"{table.source} needs a header that names vp, and any of {list(_SPELLINGS)}; it has "
            f"{table.names or 'none'}. Or name the columns with columns=."
        )
    strange = [table.names[c] for c in table.numeric if columns is None and c not in found.values()]
    if strange := [name for name in strange if key(name) not in _UNUSED]:
        warn(f"{table.source}: the columns {strange} are not properties, and are left out.")

    properties: dict[str, Any] = {
        role: table.values(column)[0]
        if role.startswith("reference")
        else _property(table, role, column)
        for role, column in found.items()
    }
    if reference_frequency is not None:
        properties["reference_frequency"] = reference_frequency
    tops = properties.pop("top", None)
    if tops is not None and "thickness" not in properties:
        properties["thickness"] = np.diff(tops.values)
    if tops is not None and tops[0] > 0:
        warn(
            f"{table.source} starts at {float(tops[0]):g} m, which becomes time 0. Add a layer "
            "above it for times from the surface."
        )
    _require_unit_of_length(table, found, np.asarray(properties.get("thickness", [])))
    try:
        model = layers(**properties)
    except InputError as error:
        raise InputError(
            f"{table.source}, whose layer 0 is on line {table.lines[0]}: {error}"
        ) from None
    coords = {} if tops is None else {"depth": tops.variable}
    taken = (*table.numeric, *found.values())
    words = [c for c in range(len(table.rows[0])) if c not in taken and all(table.text(c))]
    if words:
        coords["name"] = xr.Variable("layer", table.text(words[0]))
    variables = {str(name): model[name] for name in model}
    return schema.result(variables, model, "read_layers", {"file": table.source}, coords=coords)


def _require_unit_of_length(table: Table, found: dict[str, int], thickness: Array) -> None:
    length = found.get("thickness", found.get("top"))
    in_km_s = np.nanmax(table.values(found["vp"])) < LEAST_VP
    may_be_km = 0 < thickness[np.isfinite(thickness)].sum() < 10
    if in_km_s and may_be_km and length is not None and not table.unit(length):
        raise InputError(
            f"{table.source} has velocities in km/s, and lengths that may be in km. State their "
            "unit in the heading, as in 'thickness (km)'."
        )


def _property(table: Table, role: str, column: int) -> xr.DataArray:
    read = table.values(column)
    if role == "top":  # two tops are too few for a trend that could tell a depth from a null
        known = np.where(np.isin(read, UNSIGNED_NULLS), read, numbers.without_stray_nulls(read))
    else:
        known = (numbers.without_nulls if role == "thickness" else numbers.without_any_nulls)(read)
    values: Array = np.where(read > 1e8, read, known)
    if role in ("thickness", "top", "vp", "vs", "rho"):
        blank = np.isnan(values[:-1] if role == "thickness" else values)
        if blank.any():
            raise table.fault(
                int(blank.argmax()), f"{role} is missing" + " (a fluid's is 0)" * (role == "vs")
            )
        if role == "thickness":
            values[-1] = np.inf
    else:
        values = np.where(np.isnan(values), DEFAULTS[role], values)
    array = xr.DataArray(values, dims="layer", attrs={"units": table.unit(column)})
    return schema.in_si("depth" if role == "top" else role, array)

"""Another fluid in the pores of a well or a model."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qxr import schema
from qxr.errors import InputError, require_choice, warn
from qxr.kernels.rocks import fluids as kernel
from qxr.lazy import blocks
from qxr.lazy.blocks import Output
from qxr.schema.calls import public

FLUIDS = {
    "gas": {"modulus": 0.012e9, "density": 78.0, "viscosity": 1.5e-5},
    "oil": {"modulus": 1.0e9, "density": 800.0, "viscosity": 5e-3},
    "brine": {"modulus": 2.25e9, "density": 1040.0, "viscosity": 1e-3},
    "water": {"modulus": 2.2e9, "density": 1000.0, "viscosity": 1e-3},
    "co2": {"modulus": 0.08e9, "density": 700.0, "viscosity": 6e-5},
}
"""Pa, kg/m³ and Pa s: round values for a reservoir about 1 km deep, where CO₂ is dense."""

_SOFTEST_FLUID = 1e4
"""Pa, a tenth of the modulus of air at the surface. Less is in GPa or MPa."""

_SOFTEST_MINERAL = 1e8
"""Pa, far under that of any clay or coal. Less is in GPa or MPa."""

_MOST_PERMEABLE = 1e-7
"""m², that of clean gravel. More is in darcies or millidarcies."""

_FASTEST_FLUID = 3000.0
"""m/s, about twice the speed of sound in brine. Faster means a density in g/cm³."""


@public
def substitute(
    rock: xr.Dataset,
    *,
    porosity: ArrayLike,
    saturation: ArrayLike,
    fluid: str | Mapping[str, Any] = "gas",
    brine: str | Mapping[str, Any] = "brine",
    mineral_modulus: ArrayLike = 37e9,
    permeability: ArrayLike | None = None,
    patch_radius: ArrayLike | None = None,
    frequency: ArrayLike | None = None,
) -> xr.Dataset:
    """A brine-filled well or model, with a share of its pores given to another fluid.

    With no patch the fluids are finely mixed, and Gassmann's equation gives a rock with no new
    loss. The shear modulus stays, and the dry modulus K_d comes from the rock as it is given. For
    the porosity φ, the mineral's modulus K_m, and a saturation S of fluid 1 in brine 2::

        K = K_d + α²M        1/M = φ/K_f + (α − φ)/K_m        α = 1 − K_d/K_m
        1/K_f = S/K₁ + (1 − S)/K₂        ρ′ = ρ + φS (ρ₁ − ρ₂)

    With ``permeability`` and ``patch_radius``, White's model gives the loss and the dispersion of
    flow between the patches and the brine around them. K is then complex, and for P = K + 4μ/3::

        1/Vp = Re √(ρ′/P)        1/Q = Im P/Re P

    To go from oil or gas to brine, swap the roles: pass what the pores hold now as ``brine``, with
    ``fluid="brine"`` and ``saturation=1``. For a mixture, average 1/modulus and density by volume.

    Each number may be a list with an entry for each layer or depth, or a DataArray, which is
    matched by label and may bring new dimensions. Samples with no saturation, no porosity or
    ``vs=0`` stay as they are. Where the dry rock would be impossible the result is NaN, with a
    warning that counts the samples unless it is lazy.

    Parameters
    ----------
    rock
        A model, or a well with ``vp``, ``vs`` and ``rho``, whose pores hold only ``brine``.
    porosity, saturation
        Fractions: the pores' share of the rock, and the new fluid's share of the pores.
    fluid, brine
        ``"gas"``, ``"oil"``, ``"co2"``, ``"brine"`` or ``"water"``; or a mapping of ``modulus``
        in Pa, ``density`` in kg/m³ and, for patches, ``viscosity`` in Pa s, as from
        ``qxr.fluid``.
    mineral_modulus
        The grains' bulk modulus in Pa. The default is that of quartz.
    permeability, patch_radius
        In m², of which a millidarcy is 9.87e-16; and the radius in m of each sphere of ``fluid``.
    frequency
        Frequencies in Hz at which to give ``vp`` and ``qp``, for plotting. The default is the
        rock's reference frequency, or 30 Hz, which gives a model for ``synthesize``.

    Returns
    -------
    The rock with new ``vp``, ``vs`` and ``rho``. With patches, their loss is added to 1/``qp``.
    A tie keeps its logs as ``vp_before`` and so on, and its ``well_time`` follows the new ``vp``.

    Raises
    ------
    InputError
        If the rock lacks ``vs`` or ``rho``, a value is not in SI units, or only one of
        ``permeability`` and ``patch_radius`` is given.

    References
    ----------
    Gassmann (1951), "Über die Elastizität poröser Medien".

    White (1975), "Computed seismic speeds and attenuation in rocks with partial gas saturation".

    Dutta and Odé (1979), "Attenuation and dispersion of compressional waves in fluid-filled porous
    rocks with partial gas saturation (White model)".

    Examples
    --------
    >>> import qxr
    >>> model = qxr.layers(vp=[2600, 2900], vs=[1200, 1620], rho=[2300, 2170])
    >>> gas = qxr.substitute(model, porosity=0.3, saturation=[0, 0.1],
    ...                      permeability=5e-13, patch_radius=0.1)
    >>> gas.vp.values.round(-1), gas.qp.values.round()
    (array([2600., 2630.]), array([inf, 10.]))
    """
    rock = _standard(rock)
    patchy = patch_radius is not None
    if patchy != (permeability is not None):
        raise InputError(
            "White's model needs both permeability and patch_radius. Give neither for Gassmann's."
        )
    given = {
        "porosity": porosity,
        "saturation": saturation,
        "mineral_modulus": mineral_modulus,
        **_properties("fluid", fluid, patchy),
        **_properties("brine", brine, patchy),
        **({"permeability": permeability, "patch_radius": patch_radius} if patchy else {}),
    }
    numbers = _placed(given, rock)
    _require_si(numbers)

    coords: dict[str, Any] = {}
    if frequency is None:
        hertz = xr.DataArray(schema.reference_frequency(rock))
        if patchy and "reference_frequency" not in rock.variables:
            coords["reference_frequency"] = hertz.item()
    else:
        coords["frequency"] = _frequencies(frequency, rock, numbers)
        hertz = xr.DataArray(coords["frequency"], dims="frequency")
    elastic = [rock["vp"], rock["vs"], rock["rho"], rock.get("qp", xr.DataArray(np.inf))]
    arrays = [*elastic, *numbers.values(), *([hertz] if patchy else [])]
    found = blocks.apply(
        kernel.substitute,
        [(array, []) for array in arrays],
        {name: Output((), float) for name in ("vp", "vs", "rho", "qp")}
        | {"impossible": Output((), bool)},
    )
    if frequency is not None and patchy:
        found |= {name: found[name].isel(frequency=0) for name in ("vs", "rho", "impossible")}
    elif frequency is not None:
        found["vp"] = found["vp"].expand_dims(frequency=hertz.size).copy()
    _report(found.pop("impossible"), rock, numbers)
    if not patchy:
        del found["qp"]

    order = (..., _along(rock), "frequency")
    variables = {name: a.transpose(*order, missing_dims="ignore") for name, a in found.items()}
    params = {name: value for name, value in given.items() if patchy or "viscosity" not in name}
    params |= {name: v for name, v in (("fluid", fluid), ("brine", brine)) if isinstance(v, str)}
    out = schema.result(
        variables, rock, "substitute", params, coords=coords, sides=numbers.values()
    )
    others = {name: a for name, a in rock.items() if name not in {*out.variables, *out.dims}}
    return out.assign(others | (_retimed(rock, out) if "well_time" in rock else {}))


def _retimed(tie: xr.Dataset, new: xr.Dataset) -> dict[Hashable, xr.DataArray]:
    """What a tie gains with a new fluid: its earlier logs, and the delay of all that lies below."""
    time = tie["well_time"]
    steps = (time - time.shift(depth=1)) * (tie["vp"] / new["vp"] - 1)
    logs = {f"{name}_before": tie[name] for name in ("vp", "vs", "rho")}
    found = {"well_time": time + steps.fillna(0).cumsum("depth").variable, **logs}
    return {name: log.assign_attrs(schema.describe(name)) for name, log in found.items()}


def _along(rock: xr.Dataset) -> str:
    return "layer" if "layer" in rock.dims else "depth"


def _standard(rock: Any) -> xr.Dataset:
    """A model or a well in SI units, with its other variables."""
    if not isinstance(rock, xr.Dataset) or "vp" not in rock:
        raise InputError("A model or a well is needed, as from qxr.layers or qxr.read_well.")
    rock = schema.standardize(rock)
    for name, cure in (("vs", "qxr.predict_shear(well)"), ("rho", "well.assign(rho=...)")):
        if name not in rock or (rock[name].chunks is None and rock[name].isnull().all()):
            raise InputError(
                f"Substitution needs vp, vs and rho, and the rock has no {name}. Name the curve in "
                f"qxr.read_well, or estimate it, as in {cure}."
            )
    if "layer" in rock.dims:
        schema.as_model(rock)
    names = [name for name in ("vp", "vs", "rho", "qp") if name in rock]
    return rock.assign({name: schema.in_si(name, rock[name]).variable for name in names})


def _properties(role: str, fluid: Any, patchy: bool) -> dict[str, Any]:
    """A fluid's three numbers, in the order of ``kernel.Fluid``."""
    if not isinstance(fluid, Mapping):
        if not isinstance(fluid, str):
            raise InputError(f"{role} must be a name or a mapping, not {type(fluid).__name__}.")
        require_choice(role, fluid.lower(), FLUIDS)
        fluid = FLUIDS[fluid.lower()]
    fields = kernel.Fluid._fields
    complete = dict(fluid) if patchy else {"viscosity": 1.0, **fluid}  # which Gassmann never reads
    if set(complete) != set(fields):
        raise InputError(
            f"{role} needs modulus (Pa), density (kg/m³) and, for patches, viscosity (Pa s), but "
            f"has {list(fluid)}."
        )
    return {f"{role}_{name}": complete[name] for name in fields}


def _placed(given: Mapping[str, Any], rock: xr.Dataset) -> dict[str, xr.DataArray]:
    """Each number matched by label to the rock, and to the dimensions that earlier ones brought."""
    along, placed = _along(rock), {}
    frame: Any = rock.rename_vars({name: blocks.private(str(name)) for name in rock.data_vars})
    for name, value in given.items():
        if isinstance(value, list | tuple | np.ndarray) and np.ndim(value) == 1:
            if len(value) != rock.sizes.get(along):
                raise InputError(
                    f"{name} has {len(value)} values, not one for each {along}. For a sweep, pass "
                    "a DataArray, as in xr.DataArray(values, dims='case')."
                )
            value = xr.DataArray(np.asarray(value), dims=along)
        if name == "patch_radius" and isinstance(value, xr.DataArray):
            value = schema.convert(value.rename("The patch_radius"), "m")
        bound = {"at_least": 0.0} if name in ("porosity", "saturation") else {"above": 0.0}
        placed[name] = schema.quantity(name, value, like=frame, **bound)  # type: ignore[arg-type]
        frame = frame.assign({blocks.private(f"given {name}"): placed[name]})
    return placed


def _require_si(numbers: Mapping[str, xr.DataArray]) -> None:
    """Refuse the units that petrophysics is usually done in. Lazy values are not looked at."""
    known = {name: array for name, array in numbers.items() if array.chunks is None}
    for name, array in known.items():
        least, most = (
            ufunc.reduce(array.values, None, initial=np.nan) for ufunc in (np.fmin, np.fmax)
        )
        if name in ("porosity", "saturation") and most > 1:
            raise InputError(
                f"{name} is a fraction, but reaches {most:g}. If it is in percent, divide by 100."
            )
        softest = _SOFTEST_MINERAL if name == "mineral_modulus" else _SOFTEST_FLUID
        if name.endswith("modulus") and least < softest:
            raise InputError(
                f"{name} is in Pa, but is {least:g}. If it is in GPa, multiply by 1e9."
            )
        if name == "permeability" and most > _MOST_PERMEABLE:
            raise InputError(
                f"permeability is in m², but reaches {most:g}. If it is in millidarcies, multiply "
                "by 9.87e-16."
            )
    for role in ("fluid", "brine"):
        modulus, density = known.get(f"{role}_modulus"), known.get(f"{role}_density")
        if modulus is None or density is None:
            continue
        if (modulus.variable > _FASTEST_FLUID**2 * density.variable).any():
            raise InputError(
                f"The {role}'s modulus and density give sound a speed over {_FASTEST_FLUID:g} m/s. "
                "If the density is in g/cm³, multiply by 1000."
            )


def _frequencies(
    frequency: ArrayLike, rock: xr.Dataset, numbers: Mapping[str, xr.DataArray]
) -> np.ndarray:
    values = schema.axis_values("frequency", frequency)
    if values.min() < 0:
        raise InputError(f"frequency must not be negative, but reaches {values.min():g}.")
    if any("frequency" in source.dims for source in (rock, *numbers.values())):
        raise InputError("The inputs have a 'frequency' dimension already; select from it first.")
    return values


def _report(
    impossible: xr.DataArray, rock: xr.Dataset, numbers: Mapping[str, xr.DataArray]
) -> None:
    """Warn of what was not substituted, unless the result is lazy."""
    if impossible.chunks is not None:
        return
    vs, saturation = rock["vs"].variable, numbers["saturation"].variable
    if count := int(impossible.sum()):
        warn(
            f"Gassmann's equation gives an impossible dry rock at {count:,} of {impossible.size:,} "
            "samples, which are NaN. Check the porosity and the mineral modulus, and that the rock "
            "holds only brine; give shale a saturation of 0."
        )
    wanted = (vs > 0) & (saturation != 0)
    if count := int((vs.isnull() & rock["vp"].variable.notnull() & (saturation > 0)).sum()):
        warn(f"vs has no value at {count:,} samples, which are NaN. qxr.predict_shear fills them.")
    for name, array in numbers.items():
        if count := int((array.variable.isnull() & wanted).sum()):
            warn(
                f"{name} has no value at {count:,} samples, which are NaN. An array is matched by "
                f"label, so it needs a value at each {_along(rock)}."
            )
    if (vs == 0).all():
        warn("Nothing was substituted: vs is 0, as in a fluid, everywhere. See qxr.predict_shear.")

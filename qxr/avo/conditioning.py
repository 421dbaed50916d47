"""Making flat gathers fit for AVO: their spreading, their wavelet and their residual moveout."""

import math
from collections.abc import Hashable
from functools import partial

import numpy as np
import scipy
import xarray as xr

from qxr import schema
from qxr.avf import wavelets
from qxr.avo import gathers
from qxr.errors import InputError, require_positive
from qxr.kernels.avo import matching
from qxr.kernels.core.types import Array
from qxr.lazy import blocks
from qxr.lazy.blocks import Output
from qxr.lazy.graphs import kept
from qxr.lazy.pooling import Pool, pool_widths, pooled_sum
from qxr.lazy.watching import watched
from qxr.modelling.rays import rays

_BIN, _EACH, _BLOCK, _PAIR = map(blocks.private, ("bin", "wavelet's angle", "block", "pair"))
_GATHER = ("angle", "time")
_MOST_POWER = 4.0  # of an earlier gain; usual ones are 1 to 2.5
_LONGEST_SHIFT = 0.1  # s; a longer one is a wrong velocity, or is in ms
_SHORTEST_WAVELET = 0.3  # s, which holds the tails of a band that starts at 5 Hz
_ESTIMATED_LENGTH = 0.2  # s
_NEAR_SHARE = 3  # the nearest third of the angles give an estimated wavelet
_TRIM_WIDTH = 21  # gathers: 250 to 500 m, the usual spacing of velocity analyses
_CLASS_RATIO, _CLASSES = 1.2, 56  # offsets within 20% are pooled together, out to 27 km


def correct_spreading(
    ds: xr.Dataset, velocity: gathers.Velocity, *, applied_power: float = 0
) -> xr.Dataset:
    """Multiply flat offset or angle gathers by each ray's spreading distance in metres.

    With θ the ray's angle, and integrals over vertical two-way time down to the reflection::

        L = (cos θ(0)/v(0)) √(∫ v²/cos θ dt · ∫ v²/cos³θ dt)

    Leave this out for migrated gathers, which have lost their spreading already.

    Parameters
    ----------
    velocity
        As in ``nmo``.
    applied_power
        The n of a gain of tⁿ that the traces had before they were flattened. It is taken out.

    Returns
    -------
    ``amplitude``, on the scale of the direct wave at 1 m.

    Raises
    ------
    InputError
        If the gathers are not flat, or have had this step already.

    References
    ----------
    Newman (1973), "Divergence effects in a layered earth".

    Examples
    --------
    >>> import qxr
    >>> model = qxr.layers(vp=[2000, 3000], thickness=[500])  # a coefficient of 0.2 at 0.5 s
    >>> gather = qxr.synthesize(model, qxr.ricker(30, 0.002), time=1, offset=[0, 250])
    >>> round(gather.avo.nmo(model).avo.correct_spreading(model).amplitude[0].max().item())
    200
    """
    from qxr.kernels.propagation import paths

    amplitude, _ = schema.traces(ds)
    gathers.require_flat(ds, "correct_spreading")
    schema.require_new_step(ds, "correct_spreading")
    if not (
        isinstance(applied_power, int | float | np.number) and 0 <= applied_power <= _MOST_POWER
    ):
        raise InputError(
            f"applied_power is the n of an earlier gain of tⁿ, from 0 to {_MOST_POWER:g}, not "
            f"{applied_power!r}."
        )
    found = rays(velocity, amplitude)
    time = ds["time"].values.astype(float)
    scaled = blocks.apply(
        paths.spread,
        [(amplitude, ["time"]), *found.inputs],
        {"amplitude": Output(("time",), amplitude.dtype)},
        params={"geometry": found.geometry, "time": time, "applied_power": applied_power},
        fills=True,
        batch_bytes=2**24,
    )
    params = {"velocity": velocity, "applied_power": applied_power}
    return gathers.result(scaled, ds, "correct_spreading", params, sides=found.sides)


def match_wavelet(
    ds: xr.Dataset, wavelet: xr.DataArray | xr.Dataset | str | None = None
) -> xr.Dataset:
    """Give every angle one zero-phase wavelet of peak 1: that of the widest angle.

    Flattening stretches the wavelet W by β = 1/cos θ. The filter, which is qxr's own, is::

        H(θ, f) = W_shared(f) / (β W(βf)),    with its gain limited where W is weak

    Parameters
    ----------
    wavelet
        The wavelet before flattening, whose NMO stretch is then undone. Or one for each
        ``angle``, such as the result of ``tie``, whose differences are undone. If it is in
        true scale, amplitudes become reflection coefficients. By default it is estimated
        from the nearest third of the angles, and amplitudes keep their scale. Data that
        contradict the stretch give a warning. ``"measured"`` assumes none: it matches the
        angles by their own spectra over the survey, and keeps their relative scale.

    Returns
    -------
    ``amplitude``, with its mutes as they were, and the ``wavelet`` that all angles share.

    Raises
    ------
    InputError
        If the gathers are not on ``angle`` or have had this step, or the tie is not trusted.

    Examples
    --------
    >>> import qxr
    >>> model = qxr.layers(vp=[2000, 3000], thickness=[500])  # a coefficient of 0.2 at 0.5 s
    >>> source = 700 * qxr.ricker(30, 0.002)
    >>> gather = qxr.synthesize(model, source, time=1, offset=range(0, 501, 50))
    >>> angles = gather.avo.nmo(model).avo.to_angle(model, [0, 10, 20])
    >>> round(angles.avo.match_wavelet(source).amplitude[0].max().item(), 2)
    0.2
    """
    ds = gathers.on_angle(ds)
    amplitude, axis = schema.traces(ds)
    schema.require_new_step(ds, "match_wavelet")
    degrees = np.abs(schema.angles(ds).values)
    stretch = 1 / np.cos(np.deg2rad(degrees))
    if isinstance(wavelet, str) and wavelet == "measured":
        given = _measured(amplitude, axis)
    elif wavelet is None:
        near = np.sort(np.argsort(degrees)[: max(degrees.size // _NEAR_SHARE, 1)])
        given = _zero_phase(amplitude.isel(angle=near).rename(angle=_EACH), axis)
        stretch = stretch / stretch[near].mean()  # the near angles have some of their own
    else:
        given = schema.as_wavelet(schema.trusted_wavelets(wavelet), axis.dt)
    assumes_stretch = not {"angle", _EACH} & set(given.dims)
    if _EACH not in given.dims:
        given = schema.wavelet_by_angle(given, ds["angle"].values, _EACH)
    stretch = stretch if assumes_stretch else np.ones_like(stretch)
    given = schema.match(given, amplitude, "wavelet", core=["lag", _EACH])
    lags = given["lag"].values
    half = math.ceil(max(np.ptp(lags) * stretch.max(), _SHORTEST_WAVELET) / 2 / axis.dt)
    size = 2 * scipy.fft.next_fast_len((axis.size + 1) // 2 + 2 * half, real=True)
    design = blocks.apply(
        matching.design,
        [(given, [_EACH, "lag"])],
        {"filters": Output(("angle", _BIN), complex), "wavelet": Output(("lag",), amplitude.dtype)},
        sizes={"angle": degrees.size, _BIN: size // 2 + 1, "lag": 2 * half + 1},
        params={
            "lags": lags,
            "stretch": stretch,
            "widest_first": np.argsort(-degrees),
            "half": half,
            "size": size,
            "dt": axis.dt,
        },
    )
    matched = blocks.apply(
        matching.filtered,
        [(gathers.sharing_times(amplitude), _GATHER), (design["filters"], ["angle", _BIN])],
        {"amplitude": Output(_GATHER, amplitude.dtype)},
    )["amplitude"]
    if assumes_stretch:
        matched = watched(matched, matched.dims, partial(_unmatched, stretch=stretch))
    order = [dim for dim in amplitude.dims if dim != "time"]
    variables = {"amplitude": matched.transpose(*order, ...), "wavelet": design["wavelet"]}
    like = ds.drop_dims("lag", errors="ignore")
    coords = {"lag": np.arange(-half, half + 1) * axis.dt}
    return gathers.result(variables, like, "match_wavelet", {"wavelet": wavelet}, coords=coords)


def _zero_phase(traces: xr.DataArray, axis: schema.TimeAxis) -> xr.DataArray:
    """The wavelet of peak 1 that has the whole survey's spectrum, for each ``angle`` if any."""
    half = round(min(_ESTIMATED_LENGTH, (axis.end - axis.start) / 2) / axis.dt / 2)
    found = wavelets.from_gate(traces, axis, slice(None), xr.DataArray(1.0), half, "all")
    return (found / found.isel(lag=half)).assign_coords(lag=np.arange(-half, half + 1) * axis.dt)


def _measured(amplitude: xr.DataArray, axis: schema.TimeAxis) -> xr.DataArray:
    """Each angle's wavelet, from the times that the angles share: a spectrum changes with time."""
    outputs = {"amplitude": Output(_GATHER, amplitude.dtype)}
    shared = blocks.apply(matching.shared_times, [(amplitude, _GATHER)], outputs)["amplitude"]
    found = _zero_phase(shared, axis).rename(angle=_EACH)
    outputs = {"share": Output((_EACH,), float)}
    return found / blocks.apply(matching.signal_share, [(found, [_EACH, "lag"])], outputs)["share"]


def _unmatched(matched: Array, *, stretch: Array) -> str | None:
    """A warning, if a block of matched gathers shows that they were not stretched as assumed."""
    if not (left := matching.mismatch(matched.reshape(-1, *matched.shape[-2:]), stretch)):
        return None
    return (
        "These angles do not differ by NMO stretch alone: matching leaves the widest "
        f"{abs(left):.0%} {'higher' if left > 0 else 'lower'} in frequency than the nearest, which "
        "bends the AVO. If they were matched or filtered before, or have lost more at wide angles, "
        "use match_wavelet('measured'), or --wavelet measured."
    )


def trim(ds: xr.Dataset, max_shift: float = 0.012, *, pool: Pool = None) -> xr.Dataset:
    """Take residual moveout out of flat offset or angle gathers, or out of angle stacks.

    Each trace x is aligned with the mean p of the gather's near traces, in a running window of
    about 0.4 s. The method is qxr's own. It leaves a true reversal of polarity as it is, since::

        time_shift = −(the δ at which |correlation of x(t + δ) with p(t)| is largest)

    Parameters
    ----------
    max_shift
        The largest shift, in seconds. Keep it under half a period.
    pool
        The gathers over which shifts are smoothed, such as ``{"cdp": 41}``, or ``"all"``.
        ``{"cdp": 1}`` trims each alone. The default is 21 each way along the survey, but a
        clean gather then keeps a difference from its neighbours that noise cannot explain.

    Returns
    -------
    ``amplitude``, and the ``time_shift`` applied: negative where events were moved earlier.

    Raises
    ------
    InputError
        If the gathers are not flat, or have had this step already.

    Examples
    --------
    >>> import qxr
    >>> model = qxr.layers(vp=[2000, 3000], thickness=[500])
    >>> gather = qxr.synthesize(model, qxr.ricker(30, 0.002), time=1, offset=[0, 250, 500])
    >>> trimmed = gather.avo.nmo(2100).avo.trim()  # too fast, so the far trace is 5 ms late
    >>> round(trimmed.time_shift.sel(offset=500, time=0.5).item(), 3)
    -0.006
    """
    from qxr.kernels.avo import trimming

    amplitude, axis = schema.traces(ds)
    gathers.require_flat(ds, "trim")
    schema.require_new_step(ds, "trim")
    if require_positive("max_shift", max_shift) > _LONGEST_SHIFT:
        raise InputError(f"max_shift={max_shift:g} must be in seconds; 12 ms is 0.012.")
    name = schema.slant(ds) or "offset"
    along = schema.gather_dim(ds, name)
    amplitude = gathers.sharing_times(amplitude) if along == "angle" else amplitude
    traces, slants = (amplitude, [along, "time"]), ds[name].variable.astype(float)
    block = max(round(trimming.BLOCK / axis.dt), 1)
    measured = blocks.apply(
        trimming.measure,
        [traces, (slants, [along])],
        {"measured": Output((along, _BLOCK, _PAIR), amplitude.dtype)},
        sizes={_BLOCK: -(-axis.size // block), _PAIR: 2},
        params={"block": block, "dt": axis.dt, "most": float(max_shift)},
        batch_bytes=2**21,
    )["measured"].variable
    late = _pooled_lateness(measured, slants, along, pool).clip(-max_shift, max_shift)
    moved = blocks.apply(
        trimming.shifted,
        [traces, (late, [along, _BLOCK])],
        dict.fromkeys(("amplitude", "time_shift"), Output((along, "time"), amplitude.dtype)),
        params={"block": block, "dt": axis.dt},
        fills=True,
        batch_bytes=2**22,
    )
    out = gathers.result(moved, ds, "trim", {"max_shift": max_shift, "pool": pool})
    out["time_shift"].attrs["long_name"] = "shift applied, positive to later times"
    return out


def _pooled_lateness(
    measured: xr.Variable, slants: xr.Variable, along: Hashable, pool: Pool
) -> xr.Variable:
    """The lateness that ``trimming.measure`` found, smoothed along the survey."""
    from qxr.kernels.avo import trimming

    core, strict = (along, _BLOCK, _PAIR), pool is not None
    if pool is None:
        pool = {
            d: _TRIM_WIDTH
            for d in schema.SURVEY_DIMS
            if d != along and measured.sizes.get(d, 0) > 1
        }
    if set(pool_widths(measured, pool, core).values()) <= {1}:
        return measured.isel({_PAIR: 0})
    count, classes = slants.sizes[along], xr.Variable(along, np.arange(slants.sizes[along]))
    if slants.ndim > 1:  # a place in the gather then has no one offset
        steps = np.log1p(abs(slants.fillna(0))) / np.log(_CLASS_RATIO)
        count, classes = _CLASSES, steps.clip(0, _CLASSES - 1).astype(int)
    inputs: list[blocks.Input] = [(kept(measured), core), (slants, [along]), (classes, [along])]
    sums = blocks.apply(
        trimming.terms,
        inputs,
        {"sums": Output(core, float)},
        sizes={along: count},
        params={"count": count},
    )["sums"]
    sums = pooled_sum(pooled_sum(sums, pool, core), pool, core)  # twice, to weigh by a triangle
    outputs = {"late": Output((along, _BLOCK), float)}
    found = blocks.apply(
        trimming.smoothed, [*inputs, (sums, core)], outputs, params={"strict": strict}
    )
    return found["late"].variable

"""From angle gathers to rocks: the checks, the background and the labels of ``ds.avo.invert``."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from qxr import schema
from qxr.avo import gathers
from qxr.errors import InputError, require_choice, require_positive, warn
from qxr.kernels.avo.impedance import fit, prior
from qxr.kernels.avo.impedance.window import VARIABLES, Setting
from qxr.kernels.core import flags
from qxr.kernels.core.signals import time_scale
from qxr.kernels.core.types import Array
from qxr.kernels.rocks.properties import HIGHEST_VS_VP
from qxr.kernels.wells.log_reflectivity import averaged
from qxr.lazy import blocks
from qxr.lazy.blocks import Output
from qxr.lazy.watching import watched
from qxr.modelling.well_gathers import ELASTIC, timed_logs

_EACH, _PROPERTY, _KNOWN, _HORIZON = map(
    blocks.private, ("wavelet's angle", "property", "background's time", "horizon")
)
_CROSSOVER = 6.0  # Hz, below which a surface survey seldom has signal
_HELD = 0.1  # s past its ends for which a background serves: about as long as it takes to change
_SHORTEST_LOG = 0.1  # s; less holds too few beds for a covariance
_WIDEST = 60.0  # degrees, well past where the linear coefficients fail

_DOUBTS = {
    flags.WAVELET_SCALE: "are far stronger or weaker than the logs and the wavelet predict: see "
    "wavelet_scale. They must be in true scale, as match_wavelet(tie) leaves them",
    flags.REVERSED_POLARITY: "are the negative of the well's synthetic. Use the tie's wavelets, "
    "or multiply the amplitudes by -1",
    flags.POOR_FIT: "cannot be fitted by rock like the well's. Check that they are flat and free "
    "of multiples, and that the wavelet is theirs",
}


class _Well(NamedTuple):
    """ln Vp, ln Vs and ln ρ on (3, sample), averaged over the gathers' samples."""

    logs: Array
    samples: Array  # counted from the gathers' first


def invert(
    ds: xr.Dataset,
    logs: xr.Dataset,
    *,
    background: xr.Dataset | None = None,
    horizon: Any = None,
    wavelet: xr.DataArray | xr.Dataset | str | None = None,
    noise: float | None = None,
    method: str = "linear",
    crossover: float | None = None,
) -> xr.Dataset:
    """Velocities, density, impedances and Vp/Vs from flat angle gathers, each with its error.

    The unknown m is ln Vp, ln Vs and ln ρ at every sample, about a smooth background. With the
    wavelet's derivative W′, s = sin²θ and γ = (Vs/Vp)², a gather is::

        d = W′ ∗ [m_p/(2 − 2s) − 4γs m_s + (1 − 4γs) m_ρ/2] = G m

    For the logs' covariance C and the noise's N, the answer is m = C Gᵀ (G C Gᵀ + N)⁻¹ d. Mutes
    are left out. The errors allow for noise and for beds too thin to see, and take the background
    and the wavelet as right.

    Parameters
    ----------
    logs
        A tie, or ``vp``, ``vs`` and ``rho`` on ``time``. They give C, and by default the
        background. Their beds only check the polarity, so the well remains a test of the result.
    background
        A smooth ``vp``, ``vs`` and ``rho`` on ``time``, which may vary along the survey. With
        ``qp`` and ``qs``, the wavelet is taken to hold at its first time, and to lose from there.
    horizon
        Picks in seconds, or a list of horizons, along which the well's background is carried. The
        well lies at the logs' ``inline`` and ``crossline``, or ``cdp``, as a tie records them.
    wavelet
        In true scale, and perhaps one for each ``angle``. The default is the gathers' own
        ``wavelet``, or else the tie's.
    noise
        As a share of the data's RMS, from 0.03 up. It is taken to have the wavelet's spectrum:
        white noise counts for about three times its size. By default each gather's is measured.
    method
        ``"linear"``, or ``"wavefield"`` to fit the multiples and converted waves of the window's
        own beds too. That takes about a second a gather, so select a window about the target.
    crossover
        The frequency in Hz below which the background is believed. The default is 6, or else is
        measured from how smooth ``background`` is.

    Returns
    -------
    On ``time``: ``vp``, ``vs``, ``rho``, ``p_impedance``, ``s_impedance`` and ``vp_vs``, each with
    a ``_std``. They are NaN over 0.1 s beyond the background. For each gather: a ``_data_share``
    of each, from 0 if it is all prior to 1; ``misfit``, ``noise``, ``crossover``, ``flag`` and
    ``trusted``; and ``wavelet_scale``, the data's strength over that which the logs predict.
    ``polarity`` is 1 or −1 where the well's beds are recognised, and 0 where it is unchecked.
    Density's share counts only the part that the velocities do not predict through the well.

    Raises
    ------
    InputError
        If the gathers are not flat or not by angle, there is no wavelet, the logs lack a curve, or
        the background misses the gathers.

    References
    ----------
    Buland and Omre, "Bayesian linearized AVO inversion". The wavefield's derivatives extend Moradi
    and Innanen's scattering potential to a layered background.

    Examples
    --------
    >>> import numpy as np, xarray as xr, qxr
    >>> time = np.arange(200) * 0.004
    >>> beds = np.exp(0.05 * np.random.default_rng(0).normal(size=(3, 40)).repeat(5, axis=1))
    >>> rock = zip(["vp", "vs", "rho"], beds * [[3000], [1500], [2300]])
    >>> logs = xr.Dataset({name: ("time", log) for name, log in rock}, {"time": time})
    >>> gather = qxr.synthesize(logs, qxr.ricker(30, 0.004), time=time, angle=[5, 15, 25, 35])
    >>> rocks = gather.avo.invert(logs)
    >>> bool(rocks.trusted), bool(xr.corr(rocks.p_impedance, logs.vp * logs.rho) > 0.9)
    (True, True)
    """
    require_choice("method", method, ("linear", "wavefield"))
    ds = gathers.on_angle(ds)
    gathers.require_flat(ds, "invert")
    amplitude, axis = schema.traces(ds)
    degrees = np.abs(schema.angles(ds).values)
    if degrees.max() > _WIDEST:
        raise InputError(f"The angles reach {degrees.max():g}°. Select those under about 40°.")
    if noise is not None and (noise := require_positive("noise", noise)) >= 1:
        raise InputError(f"noise is a share of the data's RMS, such as 0.1, and not {noise:g}.")
    if background is not None and horizon is not None:
        raise InputError("horizon carries the well's own background; give it or background.")
    source = _wavelet(wavelet, ds, logs, axis.dt)
    pulses = schema.wavelet_by_angle(source, ds["angle"].values, _EACH)
    pulses = schema.match(pulses, amplitude, "wavelet", core=["lag", _EACH])

    well, usual = _well(logs, axis), _CROSSOVER / time_scale(axis.dt) * axis.dt
    cycles = None if crossover is None else require_positive("crossover", crossover) * axis.dt
    if cycles is not None and cycles >= 0.5:
        raise InputError(f"crossover must be under {axis.nyquist:g} Hz, and is usually about 6.")
    if background is None:
        cycles = cycles or usual
        smooth = np.pad(prior.smooth(well.logs, cycles), ((0, len(fit.BACKGROUND) - 3), (0, 0)))
        values, known = xr.DataArray(smooth, dims=(_PROPERTY, _KNOWN)), well.samples
    else:
        values, known = _given(background, amplitude, axis)
    carried = _carried(values, known, horizon, logs, amplitude, axis)

    setting = Setting(
        sines=np.sin(np.deg2rad(degrees)),
        first_lag=float(source["lag"][0]) / axis.dt,
        logs=well.logs,
        crossover=cycles,
        usual_crossover=usual,
        reference=schema.reference_frequency(logs if background is None else background) * axis.dt,
        noise=noise,
        wavefield=method == "wavefield",
    )
    found = blocks.apply(
        fit.invert,
        [
            (gathers.sharing_times(amplitude), ["angle", "time"]),
            (pulses, [_EACH, "lag"]),
            (carried, [_PROPERTY, "time"]),
        ],
        _outputs(amplitude.dtype),
        params={"setting": setting},
        fills=True,
        batch_bytes=1 if setting.wavefield else 2**24,
    )
    found["crossover"] = found["crossover"] / axis.dt
    found["trusted"] = found["flag"] == 0
    found["flag"] = schema.with_meanings(
        watched(found["flag"], found["flag"].dims, _doubt), flags.OF_ROCKS
    )
    params = {"method": method, "background": background, "horizon": horizon, "noise": noise}
    return schema.result(found, ds, "avo.invert", params, sides=[values, pulses])


def _outputs(dtype: np.dtype[Any]) -> dict[str, Output]:
    scores = [f"{name}_data_share" for name in VARIABLES]
    scores += ["misfit", "noise", "wavelet_scale", "crossover", "polarity"]
    return {
        **{name + part: Output(("time",), dtype) for name in VARIABLES for part in ("", "_std")},
        **dict.fromkeys(scores, Output((), dtype)),
        "flag": Output((), flags.DTYPE),
    }


def _doubt(flag: Array) -> str | None:
    """A warning of the first fault that most of a block's gathers have, or else of any fault."""
    live = flag[flag != flags.NO_DATA]
    faults = [why for bit, why in _DOUBTS.items() if 2 * np.count_nonzero(live & bit) > live.size]
    if faults:
        return f"These gathers are flagged, since they {faults[0]}."
    some = "Some gathers are flagged. Check flag before using their rocks; SEG-Y does not keep it."
    return some if (live & sum(_DOUBTS)).any() else None


def _wavelet(given: Any, ds: xr.Dataset, logs: Any, dt: float) -> xr.DataArray:
    holders = [one for one in (ds, logs) if isinstance(one, xr.Dataset) and "wavelet" in one]
    if given is None and not holders:
        raise InputError("invert needs a wavelet in true scale. Pass a tie as logs, or wavelet=.")
    return schema.as_wavelet(schema.trusted_wavelets(holders[0] if given is None else given), dt)


def _well(logs: Any, axis: schema.TimeAxis) -> _Well:
    timed, along = timed_logs(logs, "logs")
    if others := [dim for dim, size in timed.sizes.items() if dim != along and size > 1]:
        raise InputError(f"logs must be those of one well, but vary along {others[0]!r}.")
    timed = timed.squeeze(drop=True).compute().sortby("seconds")
    values = np.array([timed[name].broadcast_like(timed["seconds"]) for name in ELASTIC])
    sound = (values > 0).all(axis=0) & (values[1] < HIGHEST_VS_VP * values[0])
    seconds = timed["seconds"].values[sound]
    if seconds.size < 2 or np.ptp(seconds) < _SHORTEST_LOG * time_scale(axis.dt):
        raise InputError(
            f"The logs need vp, vs and rho together over {_SHORTEST_LOG:g} s or more, with vs "
            "under vp. qxr.predict_shear fills a missing shear log."
        )
    if "vs_predicted" in logs and logs["vs_predicted"].mean() > 0.5:
        warn("Most of the shear log is predicted, so the errors of vs and Vp/Vs are too small.")
    place = (seconds - axis.start) / axis.dt
    samples = np.arange(np.rint(place[0]), np.rint(place[-1]) + 1)
    well = _Well(averaged(np.log(values[:, sound]), place, samples), samples)
    if np.abs(np.diff(well.logs[0], 2)).max() < np.finfo(np.float32).eps * well.logs[0].max():
        raise InputError("The logs have no beds to learn from. A smooth model is background=.")
    return well


def _given(
    background: Any, data: xr.DataArray, axis: schema.TimeAxis
) -> tuple[xr.DataArray, Array]:
    """A background as the rows of ``fit.BACKGROUND``, and its times in the gathers' samples."""
    rock, along = timed_logs(background, "background")
    if along != "time":
        raise InputError("background must lie on time. A tie's own is the default.")
    for name in ("qp", "qs"):
        given = schema.standardize(background).get(name, rock.get("qp", np.inf))
        rock[name] = given + 0 * rock["seconds"]
    rock = rock.sortby("seconds").rename(time=_KNOWN)
    if rock["vp"].chunks is None and (rock["vs"] >= HIGHEST_VS_VP * rock["vp"]).any():
        raise InputError("The background's vs is too near its vp for any rock. Check their units.")
    if rock["qp"].chunks is None and ((rock["qp"] <= 0) | (rock["qs"] <= 0)).any():
        raise InputError("The background's qp and qs must be positive, or infinite for no loss.")
    known = (rock["seconds"].values - axis.start) / axis.dt
    rock = schema.interpolate(
        rock.drop_vars(["seconds", _KNOWN]), data, "background", core=[_KNOWN]
    )
    lossy_p, lossy_s = ((1 / rock[name]).fillna(0) for name in ("qp", "qs"))
    between = (lossy_p + lossy_p.shift({_KNOWN: 1}, fill_value=0)) / 2
    loss = (between * xr.Variable(_KNOWN, np.diff(known, prepend=known[0]))).cumsum(_KNOWN)
    elastic = [xr.ufuncs.log(rock[name].where(rock[name] > 0)) for name in ELASTIC]
    rows = xr.broadcast(*elastic, loss, lossy_p, lossy_s)
    return xr.concat(rows, _PROPERTY, coords="minimal"), known


def _carried(
    values: xr.DataArray,
    known: Array,
    horizon: Any,
    logs: xr.Dataset,
    data: xr.DataArray,
    axis: schema.TimeAxis,
) -> xr.DataArray:
    """The background at each gather's samples."""
    if horizon is None and (known[0] >= axis.size or known[-1] < 0):
        first, last = axis.start + axis.dt * known[[0, -1]]
        raise InputError(
            f"The background runs from {first:.3f} to {last:.3f} s, and the gathers from "
            f"{axis.start:g} to {axis.end:g} s. Pass a background= that covers them."
        )
    place = data.isel(angle=0, drop=True)
    picks = schema.several_picks(place, [] if horizon is None else horizon, None, _HORIZON)
    at_well = picks if horizon is None else _at_well(horizon, picks, logs)
    return blocks.apply(
        fit.carried,
        [
            (values, [_PROPERTY, _KNOWN]),
            *(((t - axis.start) / axis.dt, [_HORIZON]) for t in (picks, at_well)),
        ],
        {"background": Output((_PROPERTY, "time"), float)},
        sizes={"time": axis.size},
        params={"known": known, "held": _HELD * time_scale(axis.dt) / axis.dt, "size": axis.size},
    )["background"]


def _at_well(horizon: Any, picks: xr.DataArray, logs: xr.Dataset) -> xr.DataArray:
    """The horizons' times where the logs are, which need not be among the gathers."""
    along = [dim for dim in picks.dims if dim != _HORIZON]
    if all(dim in logs.coords and logs[dim].size == 1 for dim in along):
        place = xr.DataArray(0.0, {dim: logs[dim].item() for dim in along})
        each = horizon if isinstance(horizon, list | tuple) else [horizon]
        if all(
            isinstance(one, xr.DataArray | xr.Dataset) and set(along) <= set(one.indexes)
            for one in each
        ):
            times = schema.several_picks(place, horizon, None, _HORIZON)
            if times.chunks is None and times.isnull().any():
                raise InputError(
                    "The horizon has no pick at the well. Fill it, as with interpolate_na."
                )
            return times
    if not along:  # the same time everywhere, and so at the well
        return picks
    example = ", ".join(f"{dim}=..." for dim in along)
    warn(
        "The well's place on the horizon is not known, so it is taken to be at its mean time. "
        f"Label the horizon, and the logs as in logs.assign_coords({example})."
    )
    return picks.mean(along)

"""The three S-transforms: calibrated bands, non-redundant tiles, and the classical one."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qxr import schema
from qxr.avf.transforms import bands as banding
from qxr.errors import InputError, require_count
from qxr.kernels.core.mutes import recorded
from qxr.kernels.core.types import Array
from qxr.kernels.spectral.transforms import fst as fst_kernel
from qxr.kernels.spectral.transforms import tiles as tile_kernel
from qxr.lazy import blocks
from qxr.lazy.blocks import Output

_BIN = blocks.private("bin")

_BIN_ROUNDING = 1e-6
"""The share of their spacing by which rounding may put a Fourier frequency past a limit."""


def fst(
    ds: xr.Dataset,
    frequency: ArrayLike | None = None,
    *,
    fmin: float | None = None,
    fmax: float | None = None,
    bands_per_octave: float = 4,
    window: str = "gaussian",
    step: int = 1,
) -> xr.Dataset:
    """The calibrated fast S-transform of ``amplitude``.

    For the trace's spectrum X and the window w of band b, summed over f ≥ 0::

        S(b, τ) = Σ w(f) X(f) exp(2πifτ) / Σ w(f)

    A unit spike reads 1 + 0i in every band at its own time, and an isolated event reads
    the band average of its spectrum.

    Parameters
    ----------
    frequency
        Band centres in Hz, in place of ``fmin`` and ``fmax``. They come back ascending.
    fmin, fmax
        Centres start at ``fmin`` (5 Hz), and go no higher than ``fmax`` (0.65 of Nyquist).
    bands_per_octave
        How many centres there are in each octave.
    window
        ``"gaussian"`` is Stockwell's. ``"boxcar"`` gives disjoint bands, which ring in
        time and wrap round the ends of the trace.
    step
        Keep every ``step``-th time.

    Returns
    -------
    Complex ``spectrum(..., frequency, time)``, NaN at muted samples, with coordinates
    ``frequency_low`` and ``frequency_high`` (edges at half height) and ``time_resolution``.

    Raises
    ------
    InputError
        If a frequency is above Nyquist, or ``time`` is not evenly spaced.

    References
    ----------
    Bird, Innanen, Lines and Naghizadeh, "Amplitude calibration of a fast S-transform with
    application to anelastic AVF inversion".

    Examples
    --------
    >>> import numpy as np, xarray as xr
    >>> n = np.arange(500)
    >>> spike = xr.Dataset({"amplitude": ("time", 1.0 * (n == 200))}, {"time": n * 0.002})
    >>> cube = spike.avf.fst([10, 20, 40])
    >>> abs(cube.spectrum.isel(time=200)).values.round(6)
    array([1., 1., 1.])
    """
    amplitude, axis = schema.traces(ds)
    bands = banding.choose(axis, fmin, fmax, bands_per_octave, window, frequency)
    step = require_count("step", step)
    kept = ds.isel(time=slice(None, None, step))
    cube = blocks.apply(
        fst_kernel.transform,
        [(amplitude, ["time"])],
        {"spectrum": Output(("frequency", "time"), schema.complex_type(amplitude.dtype))},
        sizes={"frequency": len(bands.centres), "time": kept.sizes["time"]},
        params={"bands": bands, "step": step},
        fills=True,
        batch_bytes=2**23 // step,
    )
    if "angle" in amplitude.dims:
        # The transform fills in mutes that were zeros, and an AVO fit must still leave them out.
        ends = dict.fromkeys(("first_live", "last_live"), Output((), float))
        cube |= blocks.apply(_live_times, [(amplitude, ["time"])], ends, params={"axis": axis})
    params = {
        "window": window,
        "fmin": bands.centres[0],
        "fmax": bands.centres[-1],
        "bands_per_octave": bands_per_octave if frequency is None else None,
        "step": step,
    }
    coords = banding.coordinates(bands)
    return schema.result(cube, kept, "avf.fst", params, coords=coords, companions=True)


def _live_times(traces: Array, *, axis: schema.TimeAxis) -> dict[str, Array]:
    live = recorded(traces)
    first = np.where(live.any(axis=1), axis.start + axis.dt * live.argmax(axis=1), np.nan)
    last = axis.end - axis.dt * live[:, ::-1].argmax(axis=1)
    return {"first_live": first, "last_live": last}


def tiles(ds: xr.Dataset) -> xr.Dataset:
    """The non-redundant fast S-transform: n samples give n // 2 + 1 complex tiles.

    Each tile is the average of the spectrum X over an octave of m bins, at the tile's time::

        tile(j) = Σ X(k) exp(2πikj/m) / m,    j = 0, …, m − 1

    Muted samples count as zero and blank no tile, since the inverse needs them all.

    Returns
    -------
    ``tiles(..., tile)``, with coordinates ``tile_frequency`` and ``tile_time``.

    Raises
    ------
    InputError
        If ``time`` is not evenly spaced.

    References
    ----------
    Brown and others (2010), "A general description of linear time-frequency transforms and
    formulation of a fast, invertible transform that samples the continuous S-transform spectrum
    nonredundantly".

    Examples
    --------
    >>> import qxr
    >>> survey = qxr.example_survey(inlines=2, crosslines=2, samples=500)
    >>> survey.avf.tiles().sizes["tile"]
    251
    """
    amplitude, axis = schema.traces(ds)
    layout = tile_kernel.layout(axis.size, axis.dt)
    values = blocks.apply(
        tile_kernel.forward,
        [(amplitude, ["time"])],
        {"tiles": Output(("tile",), schema.complex_type(amplitude.dtype))},
        sizes={"tile": layout.frequency.size},
        fills=True,
        batch_bytes=2**22,
    )
    record = {"first_time": axis.start, "sample_interval": axis.dt, "samples": axis.size}
    coords = {
        "tile_frequency": ("tile", layout.frequency),
        "tile_time": ("tile", axis.start + layout.time, record),
    }
    return schema.result(values, ds, "avf.tiles", {}, coords=coords, companions=True)


def from_tiles(ds: xr.Dataset) -> xr.Dataset:
    """The exact inverse of ``tiles``.

    In each octave of m bins::

        X(k) = Σ tile(j) exp(−2πikj/m)

    Returns
    -------
    ``amplitude(..., time)``.

    Raises
    ------
    InputError
        If the dataset is not the whole result of ``tiles``.

    References
    ----------
    Brown and others (2010), as for ``tiles``.

    Examples
    --------
    >>> import qxr
    >>> survey = qxr.example_survey(inlines=2, crosslines=2).compute()
    >>> back = survey.avf.tiles().avf.from_tiles()
    >>> float(abs(back.amplitude - survey.amplitude).max()) < 1e-5
    True
    """
    values = schema.variable(ds, "tiles")
    record = ds["tile_time"].attrs if "tile_time" in ds.coords else {}
    if "samples" not in record:
        raise InputError(
            "from_tiles needs the coordinates that tiles() gave, with their attributes."
        )
    samples = int(record["samples"])
    dt = float(record["sample_interval"])
    time = tile_kernel.layout(samples, dt).time
    times = ds["tile_time"]
    if values.sizes.get("tile") != time.size or (
        times.chunks is None and not np.allclose(times, record["first_time"] + time)
    ):
        raise InputError(
            f"from_tiles needs all {time.size} tiles, in order. To remove some, set them to zero."
        )
    traces = blocks.apply(
        tile_kernel.inverse,
        [(values.astype(schema.complex_type(values.dtype), copy=False), ["tile"])],
        {"amplitude": Output(("time",), schema.real_type(values.dtype))},
        sizes={"time": samples},
        params={"samples": samples},
    )
    coords = {"time": float(record["first_time"]) + dt * np.arange(samples)}
    return schema.result(traces, ds, "avf.from_tiles", {}, coords=coords, companions=True)


def stockwell(
    ds: xr.Dataset, *, fmin: float | None = None, fmax: float | None = None
) -> xr.Dataset:
    """The classical S-transform, at every Fourier frequency from ``fmin`` to ``fmax`` (Hz).

    At sample τ of n and frequency bin k, for the spectrum H of the analytic signal::

        S(τ, k) = Σ H(k + m) exp(−2π²m²/k²) exp(2πimτ/n) / n

    A unit cosine has modulus 1, phase is measured from the first sample, and the ends of
    the trace wrap round. The result is n/2 times as large as the input: prefer ``fst``.

    Returns
    -------
    Complex ``spectrum(..., frequency, time)``. At 0 Hz it is the trace's mean.

    Raises
    ------
    InputError
        If no Fourier frequency lies from ``fmin`` to ``fmax``, or the result would not fit in
        memory.

    References
    ----------
    Stockwell, Mansinha and Lowe (1996), "Localization of the complex spectrum: the S transform".

    Examples
    --------
    >>> import numpy as np, xarray as xr
    >>> t = np.arange(250) * 0.004
    >>> cosine = xr.Dataset({"amplitude": ("time", np.cos(2 * np.pi * 25 * t))}, {"time": t})
    >>> panel = abs(cosine.avf.stockwell(fmax=60).spectrum.isel(time=125))
    >>> round(panel.idxmax("frequency").item()), round(panel.max().item(), 3)
    (25, 1.0)
    """
    from qxr.kernels.spectral.transforms import stockwell_loops

    amplitude, axis = schema.traces(ds)
    banding.check_band(fmin, fmax, axis.nyquist)
    frequency = np.fft.rfftfreq(axis.size, axis.dt)
    spacing = frequency[1]
    slack = _BIN_ROUNDING * spacing
    bins = np.flatnonzero(
        (frequency >= (fmin or 0) - slack) & (frequency <= (fmax or np.inf) + slack)
    )
    if not bins.size:
        raise InputError(
            f"No Fourier frequency lies between fmin and fmax: they are {spacing:g} Hz "
            "apart. Widen the band."
        )
    dtype = schema.complex_type(amplitude.dtype)
    if amplitude.chunks is None:
        blocks.require_memory(amplitude.size * bins.size * dtype.itemsize)
    spectra = blocks.apply(
        stockwell_loops.analytic_spectrum,
        [(amplitude, ["time"])],
        {"spectra": Output((_BIN,), dtype)},
        sizes={_BIN: frequency.size},
    )["spectra"]
    # Voices are rows too, so one long trace uses every core and splits into chunks.
    cube = blocks.apply(
        stockwell_loops.voices,
        [
            (spectra, [_BIN]),
            (~(abs(amplitude) < np.inf), ["time"]),
            (xr.DataArray(bins, dims="frequency"), []),
        ],
        {"spectrum": Output(("time",), dtype)},
        fills=True,
        batch_bytes=4 * blocks.BATCH_BYTES,  # a voice is little work beside the cost of a call
    )
    coords = {"frequency": ("frequency", frequency[bins], {"window": "stockwell"})}
    params = {"fmin": fmin, "fmax": fmax}
    return schema.result(cube, ds, "avf.stockwell", params, coords=coords, companions=True)

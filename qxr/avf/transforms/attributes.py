"""Spectral attributes on time, from traces or from a cube of bands."""

import numpy as np
import xarray as xr

from qxr import schema
from qxr.avf import horizons
from qxr.avf.transforms import bands as banding
from qxr.errors import InputError, require_count
from qxr.kernels.core.types import Array, Band
from qxr.kernels.spectral.transforms import attributes as kernel
from qxr.lazy import blocks
from qxr.lazy.blocks import Output

_FEWEST_BANDS = 3  # the peak frequency comes from a parabola through three bands

_SCRATCH_BYTES = 2**23
"""The bytes of temporary cube in one call of the kernel: as many as one call of ``fst`` fills."""


def attributes(
    ds: xr.Dataset,
    *,
    fmin: float | None = None,
    fmax: float | None = None,
    bands_per_octave: float = 4,
    step: int = 1,
) -> xr.Dataset:
    """The shape of the local spectrum at every time, from traces or from ``fst`` output.

    For the power P = ``|spectrum|²`` in each band::

        centroid = ∫ f P df / ∫ P df,    bandwidth² = ∫ (f − centroid)² P df / ∫ P df

    From traces the cube is never held. Tuning moves these attributes as much as loss does.

    Parameters
    ----------
    fmin, fmax
        The bands to use, in Hz: by default those of ``fst``, or all of a cube's. Keep them
        within the signal, since ``slope`` weighs all frequencies alike.
    bands_per_octave
        As in ``fst``. A cube has its own.
    step
        Keep every ``step``-th time.

    Returns
    -------
    In Hz, ``peak_frequency``, found between bands, and the power spectrum's mean ``centroid``
    and standard deviation ``bandwidth``. Also the ``slope`` of ln amplitude with frequency,
    which a loss t/Q lowers by about πt/Q. All are NaN in mutes.

    Raises
    ------
    InputError
        If the range of frequency holds too few bands.

    References
    ----------
    Barnes (1993), "Instantaneous spectral bandwidth and dominant frequency with applications to
    seismic reflection data".

    Examples
    --------
    >>> import qxr
    >>> model = qxr.layers(vp=[2000, 3000], thickness=[500])
    >>> trace = qxr.synthesize(model, qxr.ricker(30, 0.002), time=1)
    >>> shape = trace.avf.attributes(fmin=8, fmax=80).sel(time=0.5)
    >>> abs(shape.peak_frequency.item() - 30) < 1  # the wavelet's own peak
    True
    """
    data = schema.variable(ds, "amplitude", "spectrum")
    step = require_count("step", step)
    if data.name == "amplitude":
        found, frequency = _of_traces(ds, (fmin, fmax), bands_per_octave, step)
    else:
        found, frequency = _of_cube(ds, (fmin, fmax), step)
    params = {"fmin": frequency[0], "fmax": frequency[-1], "step": step}
    params["bands_per_octave"] = bands_per_octave if data.name == "amplitude" else None
    kept = ds.isel(time=slice(None, None, step)).drop_vars("wavelet", errors="ignore")
    return schema.result(found, kept, "avf.attributes", params, companions=True)


def _of_traces(
    ds: xr.Dataset, band: Band, bands_per_octave: float, step: int
) -> tuple[dict[str, xr.DataArray], Array]:
    amplitude, axis = schema.traces(ds)
    bands = banding.choose(axis, *band, bands_per_octave)
    _require_bands(len(bands.centres))
    kept = len(range(0, axis.size, step))
    outputs = dict.fromkeys(kernel.Attributes._fields, Output(("time",), amplitude.dtype))
    # ``blocks.apply`` sizes a batch by the inputs and outputs of a row, but the temporary cube and
    # spectrum are larger. Count the real numbers in each, and scale the batch by their ratio.
    counted = axis.size + len(outputs) * kept
    scratch = 2 * len(bands.centres) * kept + bands.size
    found = blocks.apply(
        kernel.of_traces,
        [(amplitude, ["time"])],
        outputs,
        sizes={"time": kept},
        params={"bands": bands, "step": step},
        fills=True,
        batch_bytes=_SCRATCH_BYTES * counted // scratch,
    )
    return found, np.array(bands.centres)


def _of_cube(ds: xr.Dataset, band: Band, step: int) -> tuple[dict[str, xr.DataArray], Array]:
    cube = schema.variable(ds, "spectrum")
    if not {"frequency", "time"} <= set(cube.dims) & set(cube.coords):
        raise InputError(
            f"attributes needs spectrum on frequency and time, but it is on {cube.dims}. "
            "Take the attributes first, and then select or extract."
        )
    if horizons.is_stockwell(cube):
        raise InputError(
            "stockwell() output grows with frequency, which would bias every attribute. "
            "Use fst(), or call attributes on the traces."
        )
    banding.check_band(*band)
    frequency, index = np.unique(cube["frequency"].values.astype(float), return_index=True)
    inside = banding.is_inside(frequency, band)
    _require_bands(int(inside.sum()))
    frequency, index = frequency[inside], index[inside]
    in_order = (np.diff(index) == 1).all()  # a slice copies nothing
    cube = cube.isel(
        frequency=slice(index[0], index[-1] + 1) if in_order else index,
        time=slice(None, None, step),
    )
    found = blocks.apply(
        kernel.of_cube,
        [(cube.astype(schema.complex_type(cube.dtype), copy=False), ["frequency", "time"])],
        dict.fromkeys(kernel.Attributes._fields, Output(("time",), schema.real_type(cube.dtype))),
        params={"frequency": frequency},
        fills=True,
        batch_bytes=_SCRATCH_BYTES,
    )
    if "first_live" in ds:
        live = horizons.unmuted(ds, xr.DataArray(cube["time"].values, dims="time")).notnull()
        found = {name: values.where(live) for name, values in found.items()}
    return found, frequency


def _require_bands(count: int) -> None:
    if count < _FEWEST_BANDS:
        raise InputError(
            f"attributes needs {_FEWEST_BANDS} or more bands, and there are {count}. "
            "Widen fmin and fmax, or raise bands_per_octave."
        )

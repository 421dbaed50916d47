"""Local spectra along a horizon."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qxr import schema
from qxr.avf.transforms import bands as banding
from qxr.kernels.spectral.transforms import local_spectra
from qxr.lazy import blocks
from qxr.lazy.blocks import Output


def spectra(
    ds: xr.Dataset,
    horizon: float | xr.DataArray | None = None,
    *,
    wavelet: xr.DataArray | str | None = None,
    neighbours: Sequence[float | xr.DataArray] | None = None,
    frequency: ArrayLike | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    bands_per_octave: float = 4,
    window: str = "gaussian",
) -> xr.Dataset:
    """The local spectrum at a horizon, and the bands in which it is the event's own.

    This is ``fst`` at the pick τ alone. For a band's window w and the wavelet's spectrum W::

        spectrum = Σ w(f) X(f) exp(2πifτ) / Σ w(f),    rpp = spectrum Σ w(f) / Σ w(f) W(f)

    Parameters
    ----------
    horizon
        Picks in seconds, which may lie between samples. The default is the dataset's own.
    wavelet
        A wavelet or ``"spike"``. The default is the dataset's own, if it has one.
    neighbours
        The times of other events. Unless listed they are found as peaks of the envelope,
        which can miss one that is within a period of the pick.
    frequency, fmin, fmax, bands_per_octave, window
        The bands, as in ``fst``.

    Returns
    -------
    ``spectrum`` and ``resolved`` (neighbours change the band by under 5%) on
    ``frequency``, and ``horizon``. With a wavelet, also ``rpp``: the spectrum over the
    wavelet's band average. That ratio is for looking at; ``invert_q`` fits ``spectrum``.

    Raises
    ------
    InputError
        If there is no horizon, or a frequency is above Nyquist.

    References
    ----------
    Bird, Innanen, Lines and Naghizadeh, "Amplitude calibration of a fast S-transform with
    application to anelastic AVF inversion".

    Examples
    --------
    >>> import qxr
    >>> model = qxr.layers(vp=[2000, 3000], thickness=[500])  # a coefficient of 0.2 at 0.5 s
    >>> trace = qxr.synthesize(model, qxr.ricker(30, 0.002), time=1)
    >>> abs(trace.avf.spectra(0.5, frequency=[20, 40]).rpp).values.round(3)
    array([0.2, 0.2])
    """
    amplitude, axis = schema.traces(ds)
    bands = banding.choose(axis, fmin, fmax, bands_per_octave, window, frequency)
    picks = schema.picks(amplitude, schema.chosen_horizon(ds, horizon), axis)
    inputs: list[blocks.Input] = [(amplitude, ["time"]), (picks - axis.start, [])]
    if neighbours is not None:
        along = blocks.private("neighbour")
        listed = schema.several_picks(amplitude, neighbours, None, along)
        inputs.append((listed - axis.start, [along]))
    dtype = schema.complex_type(amplitude.dtype)
    sizes: dict[Any, int] = {"frequency": len(bands.centres)}
    variables = blocks.apply(
        local_spectra.at_picks,
        inputs,
        {"spectrum": Output(("frequency",), dtype), "resolved": Output(("frequency",), bool)},
        sizes=sizes,
        params={"bands": bands},
        batch_bytes=2**20,
    )
    variables["horizon"] = picks
    coords = banding.coordinates(bands)
    wavelet = ds.get("wavelet") if wavelet is None else wavelet
    if wavelet is not None:
        placed = schema.wavelet_on(amplitude, wavelet, axis.dt)
        averages = blocks.apply(
            local_spectra.wavelet_averages,
            [(placed, ["lag"])],
            {"averages": Output(("frequency",), dtype)},
            sizes=sizes,
            params={"first_lag": float(placed["lag"][0]), "bands": bands},
            batch_bytes=2**16,
        )["averages"]
        with np.errstate(invalid="ignore"):
            variables["rpp"] = variables["spectrum"] / averages
        variables["wavelet"] = placed
        coords["lag"] = placed["lag"].values
    params = {"window": window, "fmin": bands.centres[0], "fmax": bands.centres[-1]}
    return schema.result(variables, ds, "avf.spectra", params, coords=coords, sides=[picks])

"""Time-frequency transforms, on ``ds.avf``."""

from collections.abc import Sequence

import xarray as xr
from numpy.typing import ArrayLike

from qxr.accessors.base import Methods
from qxr.avf.transforms import attributes, balance, local_spectra, s_transforms
from qxr.avf.transforms.bands import Choice
from qxr.lazy.pooling import Pool


class TransformMethods(Methods):
    """Time-frequency transforms, on ``ds.avf``."""

    def fst(
        self,
        frequency: ArrayLike | None = None,
        *,
        fmin: float | None = None,
        fmax: float | None = None,
        bands_per_octave: float = 4,
        window: str = "gaussian",
        step: int = 1,
    ) -> xr.Dataset:
        """The calibrated fast S-transform of ``amplitude``.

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

        Examples
        --------
        >>> import numpy as np, xarray as xr
        >>> n = np.arange(500)
        >>> spike = xr.Dataset({"amplitude": ("time", 1.0 * (n == 200))}, {"time": n * 0.002})
        >>> cube = spike.avf.fst([10, 20, 40])
        >>> abs(cube.spectrum.isel(time=200)).values.round(6)
        array([1., 1., 1.])
        """
        bands = Choice(frequency, fmin, fmax, bands_per_octave, window)
        return s_transforms.fst(self._ds, bands, step)

    def tiles(self) -> xr.Dataset:
        """The non-redundant fast S-transform: n samples give n // 2 + 1 complex tiles.

        Each tile is the average of the spectrum over an octave, at the tile's time. Muted
        samples count as zero and blank no tile, since the inverse needs them all.

        Returns
        -------
        ``tiles(..., tile)``, with coordinates ``tile_frequency`` and ``tile_time``.

        Raises
        ------
        InputError
            If ``time`` is not evenly spaced.

        Examples
        --------
        >>> import qxr
        >>> survey = qxr.example_survey(inlines=2, crosslines=2, samples=500)
        >>> survey.avf.tiles().sizes["tile"]
        251
        """
        return s_transforms.tiles(self._ds)

    def from_tiles(self) -> xr.Dataset:
        """The exact inverse of ``tiles``.

        Returns
        -------
        ``amplitude(..., time)``.

        Raises
        ------
        InputError
            If the dataset is not the whole result of ``tiles``.

        Examples
        --------
        >>> import qxr
        >>> survey = qxr.example_survey(inlines=2, crosslines=2).compute()
        >>> back = survey.avf.tiles().avf.from_tiles()
        >>> float(abs(back.amplitude - survey.amplitude).max()) < 1e-5
        True
        """
        return s_transforms.from_tiles(self._ds)

    def stockwell(self, *, fmin: float | None = None, fmax: float | None = None) -> xr.Dataset:
        """The classical S-transform, at every Fourier frequency from ``fmin`` to ``fmax`` (Hz).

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

        Examples
        --------
        >>> import numpy as np, xarray as xr
        >>> t = np.arange(250) * 0.004
        >>> cosine = xr.Dataset({"amplitude": ("time", np.cos(2 * np.pi * 25 * t))}, {"time": t})
        >>> panel = abs(cosine.avf.stockwell(fmax=60).spectrum.isel(time=125))
        >>> round(panel.idxmax("frequency").item()), round(panel.max().item(), 3)
        (25, 1.0)
        """
        return s_transforms.stockwell(self._ds, fmin, fmax)

    def spectra(
        self,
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

        Examples
        --------
        >>> import qxr
        >>> model = qxr.layers(vp=[2000, 3000], thickness=[500])  # a coefficient of 0.2 at 0.5 s
        >>> trace = qxr.synthesize(model, qxr.ricker(30, 0.002), time=1)
        >>> abs(trace.avf.spectra(0.5, frequency=[20, 40]).rpp).values.round(3)
        array([0.2, 0.2])
        """
        bands = Choice(frequency, fmin, fmax, bands_per_octave, window)
        return local_spectra.spectra(self._ds, horizon, wavelet, neighbours, bands)

    def balance(self, reference: slice | float | xr.DataArray, *, pool: Pool = "all") -> xr.Dataset:
        """Scale each band of ``fst`` output to an RMS of 1 over a reference.

        That takes out the wavelet's spectrum, so that iso-frequency sections can be compared. The
        traces of a gather share their gain, so the variation with angle is kept. The result is no
        longer calibrated, and ``invert_q`` refuses it.

        Parameters
        ----------
        reference
            A ``slice`` between two times in seconds or two horizons, or one horizon.
        pool
            The traces that share a gain: ``"all"``, a width in traces by dimension, such as
            ``{"crossline": 101}``, or None for each trace or gather alone.

        Returns
        -------
        ``spectrum``, and the ``reference_rms`` by which it was divided. Both are NaN where a
        pool has no live sample in the reference.

        Raises
        ------
        InputError
            If the dataset is not from ``fst``, or the reference holds no live sample.

        Examples
        --------
        >>> import qxr
        >>> model = qxr.layers(vp=[2000, 3000, 3600], thickness=[500, 750])  # 0.2, then 0.09
        >>> trace = qxr.synthesize(model, qxr.ricker(30, 0.002), time=1.5)
        >>> balanced = trace.avf.fst([20, 40, 60]).avf.balance(0.5)
        >>> abs(balanced.spectrum.sel(time=1.0)).values.round(2)  # no loss, so all bands agree
        array([0.44, 0.44, 0.44])
        """
        return balance.balance(self._ds, reference, pool)

    def attributes(
        self,
        *,
        fmin: float | None = None,
        fmax: float | None = None,
        bands_per_octave: float = 4,
        step: int = 1,
    ) -> xr.Dataset:
        """The shape of the local spectrum at every time, from traces or from ``fst`` output.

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

        Examples
        --------
        >>> import qxr
        >>> model = qxr.layers(vp=[2000, 3000], thickness=[500])
        >>> trace = qxr.synthesize(model, qxr.ricker(30, 0.002), time=1)
        >>> shape = trace.avf.attributes(fmin=8, fmax=80).sel(time=0.5)
        >>> abs(shape.peak_frequency.item() - 30) < 1  # the wavelet's own peak
        True
        """
        return attributes.attributes(self._ds, (fmin, fmax), bands_per_octave, step)

"""The three public wells that have a trace beside them."""

import warnings
from functools import cache
from typing import NamedTuple

import numpy as np
import xarray as xr

import qxr
from tests.support import forward


class Site(NamedTuple):
    trace: xr.Dataset
    well: xr.Dataset
    shots: xr.DataArray

    def tie(self, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return self.trace.avf.tie(self.well, self.shots, **options)


@cache
def site(folder, name):
    ties = folder / "ties" / name
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if name == "volve":
            path = ties / "volve_path_15_9-19_A.txt"
            return Site(
                qxr.open_dataset(ties / "volve_5_9_19A_Seismic_0_0.sgy").compute(),
                qxr.read_well(folder / "wells/volve_15_9-19.csv", deviation=path, datum=25),
                qxr.read_checkshots(ties / "volve_checkshot_15_9_19A.txt"),
            )
        if name == "boreas":
            return Site(
                qxr.open_dataset(ties / "Boreas1_seismic_alongwell_0_0.sgy").compute(),
                qxr.read_well(
                    folder / "wells/Boreas1Decim.las", deviation=ties / "Boreas1_dev.txt"
                ),
                qxr.read_checkshots(ties / "Boreas1_vel.txt"),
            )
        rows = np.loadtxt(ties / "export_inline362.ascii")
        return Site(
            forward.dataset(rows[rows[:, 1] == 336, 2:], 0.004),
            qxr.read_well(ties / "F02-1_logs.las"),
            qxr.read_checkshots(ties / "F02-1_TD.txt"),
        )


def logged(well):
    """A well's own samples, with times from its sonic: the logs, and checkshots that agree."""
    well = well[["vp", "rho"]].dropna("depth")
    depth = well.depth.values
    time = 0.4 + np.append(
        0, np.cumsum(np.diff(depth) * (1 / well.vp.values[1:] + 1 / well.vp.values[:-1]))
    )
    shots = xr.DataArray(time, {"depth": depth}, name="time", attrs={"units": "s"})
    return well, shots


def seismic(well, times, source, dt, *, noise=0.0, seed=0, coefficients=None):
    """The trace of the logs' primaries at ``times``, with noise in the wavelet's own band."""
    impedance = (well.vp * well.rho).values
    r = (
        np.diff(impedance) / (impedance[1:] + impedance[:-1])
        if coefficients is None
        else coefficients
    )
    samples = round((times[-1] + 0.3) / dt)
    f = np.fft.rfftfreq(2 * samples, dt)
    shape = np.exp(-2j * np.pi * np.outer(f, source.lag.values)) @ source.values
    band = abs(shape) > 1e-4 * abs(shape).max()
    response = np.zeros((*r.shape[:-1], f.size), complex)
    response[..., band] = r @ np.exp(-1j * np.pi * np.outer(times[1:] + times[:-1], f[band]))
    clean = np.fft.irfft(shape * response)[..., :samples]
    white = np.random.default_rng(seed).normal(size=(*r.shape[:-1], 2 * samples))
    hiss = np.fft.irfft(shape * np.fft.rfft(white))[..., :samples]
    level = clean[..., round(times[0] / dt) : round(times[-1] / dt)].std()
    return clean + noise * level * hiss / hiss.std()


def moved(wavelet, seconds):
    """A wavelet delayed by any time, on the same lags."""
    size, dt = 8 * wavelet.size, float(wavelet.lag[1] - wavelet.lag[0])
    turn = np.exp(-2j * np.pi * np.fft.rfftfreq(size, dt) * seconds)
    return wavelet.copy(data=np.fft.irfft(np.fft.rfft(wavelet.values, size) * turn)[: wavelet.size])


def wavelet_error(tie, source):
    """The RMS error of a tie's wavelet at the well's own times, over the true one's RMS."""
    found = tie.wavelet.assign_coords(lag=tie.lag.round(6)).reindex(
        lag=source.lag.round(6), fill_value=0
    )
    return float(
        np.linalg.norm(moved(found, tie.time_shift.item()).values - source.values)
        / np.linalg.norm(source)
    )

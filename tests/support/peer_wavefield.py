"""Wavefields from PyGRT, an independent program, on the scale of qxr's. Nothing here imports qxr.

PyGRT's velocities are those at the highest frequency that it computes, which is ``TOP`` here.
"""

import tempfile
from pathlib import Path

import numpy as np

TOP = 100.0  # Hz
_SAC_HEADER = 158  # words
_ABOVE = 10.0  # m by which the source is above the datum and the receivers are under it


def run(layers, source, receivers, offsets, dt, samples, threads=None, derivatives=False):
    """Each component of an explosion's field, on (receiver, offset, sample).

    ``layers`` has rows of thickness, vp, vs, rho, qp and qs, in SI units.
    """
    import pygrt

    with tempfile.TemporaryDirectory() as folder:
        table = np.array(layers, float)
        table[:, :4] /= 1000
        table[-1, 0] = 0
        np.savetxt(path := Path(folder, "model"), np.minimum(table, 1e9), "%.9f")
        pygrt.PyModel1D(grn=Path(folder, "out"), modelpath=path, topbound="halfspace").greenfn(
            depsrc=source / 1000,
            deprcv=list(np.divide(receivers, 1000)),
            dists=list(np.divide(offsets, 1000)),
            nt=samples,
            dt=dt,
            freqband=(0, TOP),
            keepAllFreq=True,
            calc_upar=derivatives,
            gf_source=["EX"],
            nthreads=threads,
            print_log=False,
        )
        places = sorted(
            Path(folder, "out").glob("model_*"), key=lambda p: [*map(float, p.name.split("_")[2:])]
        )
        shape = len(receivers), len(offsets), samples
        return {
            file.stem: np.reshape(
                [np.fromfile(place / file.name, "f4")[_SAC_HEADER:] for place in places], shape
            ).astype(float)
            for file in places[0].glob("*.sac")
        }


def _with_wavelet(traces, wavelet, integrations):
    """Impulse responses under a wavelet on ``lag``, integrated so many times."""
    dt, samples = float(wavelet.lag[1] - wavelet.lag[0]), traces.shape[-1]
    omega = 2 * np.pi * np.fft.rfftfreq(2 * samples, dt)[1:]
    source = np.exp(-1j * np.outer(omega, wavelet.lag.values)) @ wavelet.values
    source /= (1j * omega) ** integrations
    source = np.append((4 * source[0].real - source[1].real) / 3, source)  # its limit at 0 Hz
    return np.fft.irfft(np.fft.rfft(traces, 2 * samples) * source)[..., :samples]


def gather(layers, wavelet, offsets, samples):
    """The dilatation on (offset, sample), with the direct wave, which is ``wavelet`` at 1 m."""
    dt = float(wavelet.lag[1] - wavelet.lag[0])
    raised = np.array(layers, float)
    raised[0, 0] += 2 * _ABOVE
    field = run(raised, _ABOVE, [3 * _ABOVE], offsets, dt, samples, derivatives=True)
    swelling = field["zEXZ"] + field["rEXR"] + field["EXR"] / (np.array(offsets)[:, None] / 1000)
    # A moment M gives the dilatation −M″/(4πρv⁴r), here in PyGRT's km and g/cm³.
    _, vp, _, rho = raised[0, :4] / 1000
    return _with_wavelet(swelling[0], wavelet, 2) * (-4 * np.pi * rho * vp**4 * dt / 1000)


def direct_wave(speed, wavelet, offsets, samples):
    """That which ``gather`` holds, in a top layer with no loss."""
    dt = float(wavelet.lag[1] - wavelet.lag[0])
    distance = np.hypot(offsets, 2 * _ABOVE)[:, None]
    omega = 2 * np.pi * np.fft.rfftfreq(2 * samples, dt)
    source = np.exp(-1j * np.outer(omega, wavelet.lag.values)) @ wavelet.values
    return np.fft.irfft(source * np.exp(-1j * omega * distance / speed) / distance)[:, :samples]


def profile(layers, wavelet, depths, offset, samples):
    """Downward motion on (depth, sample), from a source at depth 0, to any scale."""
    dt = float(wavelet.lag[1] - wavelet.lag[0])
    field = run(layers, 0.0, depths, [offset], dt, samples)
    return -_with_wavelet(field["EXZ"][:, 0], wavelet, 1)

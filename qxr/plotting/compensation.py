"""Traces before and after a step: sections, spectra, and the band's width and ringing."""

from collections.abc import Sequence

import numpy as np
import scipy
import xarray as xr

from qxr import schema
from qxr.errors import InputError
from qxr.kernels.core.signals import time_scale
from qxr.kernels.core.types import Array
from qxr.kernels.interval_q.field.noise import APART
from qxr.plotting import canvas, colours, horizons
from qxr.plotting.canvas import Axes
from qxr.plotting.selection import layout, middle_run

_ZONES = 3  # of time, each with a spectrum
_WINDOW = 0.3  # s, for a spectrum
_JUDGED = 0.6  # s, for the figures against time; over less, the geology rules them
_DEEPEST = -50  # dB under a spectrum's peak
_FIGURES = {  # each one's label, and the end of its axis
    "width of\nthe band (Hz)": None,
    "ringing: the\nsecond lobe": 0.6,
    f"correlation,\n{APART} apart": 1,
}


def before_and_after(
    after: xr.Dataset, before: xr.Dataset, ax: Axes | None, picks: horizons.Picks
) -> Axes:
    """Both sections on one colour scale, their spectra, and their figures against time."""
    new, axis = schema.traces(after)
    shown = layout(new)
    if len(shown) < 2:
        raise InputError("Before and after are drawn for a line, and this is one trace.")
    new = middle_run(new, shown)
    old = schema.match(schema.traces(before)[0], new, "data", core=["time"])
    old = old.sel(time=slice(axis.start - axis.dt / 2, axis.end + axis.dt / 2))
    if old.sizes != new.sizes:
        raise InputError(
            f"data= must be the line of traces that these came from, but it has {dict(old.sizes)} "
            f"where they have {dict(new.sizes)}."
        )
    old, new = old.compute().assign_coords(new.coords).transpose(*shown), new.transpose(*shown)
    time, across = new["time"].values, shown[1]
    axes = canvas.panels(ax, 6, width_ratios=[3, 3, 2, 0.9, 0.9, 0.9])
    level = colours.clip_level(old)
    for target, values, name in zip(axes, (old, new), ("before", "after"), strict=False):
        mesh = canvas.image(target, values, across, "time", cmap="gray_r", vmin=-level, vmax=level)
        horizons.draw(target, picks, values, across, legend=name == "before")
        canvas.title(target, values, name)
    if ax is None:
        canvas.colour_bar(axes[1], mesh, canvas.label(new))
        for number, part in enumerate(np.array_split(np.arange(time.size), min(_ZONES, time.size))):
            label = f"{time[part[0]]:.1f} to {time[part[-1]]:.1f} s"
            axes[2].plot(*spectrum(old.values[part], axis.dt), f"C{number}--", lw=1)
            axes[2].plot(*spectrum(new.values[part], axis.dt), f"C{number}", label=label)
        label_spectra(axes[2], "before is dashed")
        _against_time(axes[3:], old, new, axis.dt)
    return axes[0]


def spectrum(traces: Array, dt: float) -> tuple[Array, Array]:
    """Frequencies, and the mean power of ``traces`` on (sample, ...), in dB under its peak."""
    length = min(round(_WINDOW / dt), len(traces))
    f, power = scipy.signal.welch(np.nan_to_num(traces), 1 / dt, nperseg=length, axis=0)
    mean = power.reshape(len(f), -1).mean(axis=1) + 1e-300
    return f, 10 * np.log10(mean / mean.max())


def label_spectra(ax: Axes, title: str) -> None:
    """Finish a panel of power spectra, in dB under a peak."""
    ax.set(xlabel="frequency (Hz)", ylabel="power (dB)", ylim=(_DEEPEST, 3))
    ax.set_title(title, fontsize="medium")
    ax.legend(loc="upper right", fontsize="small")


def _against_time(axes: Sequence[Axes], old: xr.DataArray, new: xr.DataArray, dt: float) -> None:
    """The band's width, the ringing and the coherence. Ringing raises the last, so it misleads."""
    length = min(round(_JUDGED * time_scale(dt) / dt), old.sizes["time"])
    firsts = np.arange(0, old.sizes["time"] - length + 1, max(length // 4, 1))
    time = old["time"].values
    for values, style in ((old, "k--"), (new, "k")):
        traces = np.nan_to_num(values.values).astype(float)
        with np.errstate(invalid="ignore"):  # in a mute
            figures = np.array([_figures(traces[k : k + length], dt) for k in firsts])
        for ax, column in zip(axes, figures.T, strict=True):
            ax.plot(column, time[firsts + length // 2], style, lw=1)
    for ax, (label, most) in zip(axes, _FIGURES.items(), strict=True):
        ax.set(xlabel=label, xlim=(0, most), ylim=time[[-1, 0]])
        ax.tick_params(labelleft=ax is axes[0])


def _figures(traces: Array, dt: float) -> tuple[float, float, float]:
    """Of a window on (sample, trace): (ΣP)²/ΣP², the autocorrelation's second lobe, and γ."""
    size = 2 * len(traces)
    power = (np.abs(np.fft.rfft(traces.T * np.hanning(len(traces)), size)) ** 2).mean(axis=0)
    echo = np.fft.irfft(power)[: len(traces) // 3 + 1]
    one, other = traces[:, :-APART], traces[:, APART:]
    return (
        power.sum() ** 2 / (power**2).sum() / (size * dt),
        echo[echo.argmin() :].max() / echo[0],
        (one * other).sum() / np.sqrt((one**2).sum() * (other**2).sum()),
    )

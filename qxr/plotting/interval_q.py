"""One interval's two spectra and the line through their ratio, by which to choose a band."""

import numpy as np
import xarray as xr

from qxr.avf.interval_q.pair_spectra import Refit, refit
from qxr.kernels.interval_q.pairs.fit import BY_RATIO
from qxr.plotting import canvas, estimates
from qxr.plotting.canvas import Axes

_BEYOND_BAND = 1.8  # times the band's top: far enough to show what a wider one would take in
_DEEPEST = -90  # dB under the peak, where only the taper's leakage is left


def spectra(estimate: xr.Dataset, data: xr.Dataset, ax: Axes | None) -> Axes:
    """The spectra that ``interval_q`` fitted, at the middle trace and layer of ``estimate``.

    The first panel has both events with their noise, and the second their ratio with its line.
    """
    found = refit(estimate, data)
    f, inside = found.frequency, found.fit.line.weights[0] > 0
    reach = min(_BEYOND_BAND * f[inside].max(), f[-1]) if inside.any() else f[-1]
    shown = (f > 0) & (f <= reach)
    panels = canvas.panels(ax, 2)
    for panel, draw in zip(panels, (_events, _ratio), strict=False):
        draw(panel, found, shown)
        if inside.any():
            low, high = f[inside][[0, -1]]
            name = f"band, {low:.0f} to {high:.0f} Hz"
            panel.axvspan(low, high, label=name, color="C2", alpha=0.12, lw=0)
        panel.set(xlabel="frequency (Hz)", xlim=(0, reach))
        if draw is _events:
            panel.legend(loc="upper right", fontsize="small")
        else:
            canvas.legend_on_top(panel)
    canvas.title(panels[0], found.one, f"{found.traces} traces pooled" if found.traces > 1 else "")
    lines = [panels[-1].get_title(), estimates.verdict(found.one, 4)]
    panels[-1].set_title("\n".join(filter(None, lines)), fontsize="medium")
    return panels[0]


def _decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(power)


def _events(ax: Axes, found: Refit, shown: np.ndarray) -> None:
    both = found.spectra
    peak = max(both.top.max(), both.base.max())
    events = (("top", both.top, both.top_noise), ("base", both.base, both.base_noise))
    for colour, (name, power, noise) in zip(("C0", "C3"), events, strict=True):
        label = f"{name}, {float(found.one[name]):.3f} s"
        ax.plot(found.frequency[shown], _decibels(power[0, shown] / peak), colour, label=label)
        level = _decibels(np.broadcast_to(noise, power.shape)[0, shown] / peak)
        ax.plot(found.frequency[shown], level, colour, ls=":", label=f"noise at {name}")
    ax.set(ylabel="power (dB)", ylim=(max(ax.get_ylim()[0], _DEEPEST), 3))


def _ratio(ax: Axes, found: Refit, shown: np.ndarray) -> None:
    f, fit, both = found.frequency, found.fit, found.spectra
    ratio, weights = _decibels(both.base[0] / both.top[0]), fit.line.weights[0]
    inside = weights > 0
    ax.plot(f[shown], ratio[shown], ".-", color=canvas.FLAGGED, lw=1, label="left out")
    ax.plot(f[inside], ratio[inside], "k.-", lw=1, label="fitted")
    inverse_q = fit.found.inverse_q.item()
    if np.isfinite(inverse_q):
        has_log = found.one.attrs["qxr_method"] in BY_RATIO and fit.log_term.significant.item()
        logs = -np.pi * f[inside] * both.time.item() * inverse_q
        logs = logs + has_log * fit.log_term.amount.item() * np.log(f[inside])
        line = _decibels(np.exp(2 * logs))
        line += np.average(ratio[inside] - line, weights=weights[inside])
        label = f"1/Q = {inverse_q:.4f}" + (", with a term in ln f" if has_log else "")
        if "qxr_reflectivity" in found.one.attrs:
            label += ", before reflectivity="
        ax.plot(f[inside], line, "C1", lw=2, label=label)
    ax.set(ylabel="base over top (dB)")

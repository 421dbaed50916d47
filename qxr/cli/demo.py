"""``qxr demo``: two jobs on synthetic surveys, each beside the truth."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

import qxr
from qxr.cli.running import save_picture
from qxr.cli.summary import verdict
from qxr.io.paths import require_room
from qxr.plotting import canvas, colours
from qxr.plotting.canvas import Axes

_BACKGROUND_Q = 80  # of the dense example, around its reservoir
_BELOW_RESERVOIR = 1.2  # s, at which the loss is reported


def run(folder: Path, overwrite: bool) -> None:
    """Do both jobs, print what they find, and write the results and one picture."""
    from matplotlib.figure import Figure

    paths = [folder / f"qxr-demo{ending}" for ending in (".nc", "-field.nc", ".png")]
    folder.mkdir(parents=True, exist_ok=True)
    for path in paths:
        require_room(path, overwrite)
    print("The first run also compiles the methods, which takes some seconds.\n")
    figure = Figure((14, 8), layout="constrained")
    upper, lower = figure.subplots(2, 3)
    qxr.save(_dense_job(upper), paths[1], overwrite=overwrite)
    qxr.save(_reservoir_job(lower), paths[0], overwrite=overwrite)
    save_picture(figure, paths[2], dpi=100)
    print(f"Wrote {paths[0]}, {paths[1]} and {paths[2]}")


def _dense_job(axes: Sequence[Axes]) -> xr.Dataset:
    """A Q field from thin beds, and the traces with its loss undone."""
    print("1. A Q field and compensation, on a line of 601 noisy traces of thin beds.", flush=True)
    survey = qxr.example_survey(1, 601, 500, dt=0.004, dense=True).compute()
    field = survey.avf.q_field()
    restored = survey.avf.compensate(field)

    in_reservoir = (survey["base"] - survey["horizon"]) * (1 / survey["true_q"] - 1 / _BACKGROUND_Q)
    true = (_BELOW_RESERVOIR - survey["seabed"]) / _BACKGROUND_Q + in_reservoir
    found = field[["loss", "loss_std"]].interp(time=_BELOW_RESERVOIR).assign(true=true)
    print(f"The loss t/Q down to {_BELOW_RESERVOIR} s, in ms:\ncrossline   true   estimated")
    for at in survey["crossline"].values[::100]:
        ms = 1000 * found.sel(crossline=at).squeeze()
        print(f"{at:9d} {ms['true']:6.1f} {ms['loss']:6.1f} ± {ms['loss_std']:.1f}")
    print(f"{verdict(field)}\n")

    titles = ("thin beds, as recorded", "Q field", "compensated")
    for ax, ds, title in zip(axes, (survey, field, restored), titles, strict=True):
        qxr.plot(ds, ax=ax)
        ax.set_title(title, fontsize="medium")
    return field


def _reservoir_job(axes: Sequence[Axes]) -> xr.Dataset:
    """Q along the top of a reservoir, from that one reflection."""
    print("2. Q under the top of a gas reservoir, on 2,091 noisy traces.", flush=True)
    survey = qxr.example_survey(41, 51)
    fit = survey.avf.invert_q().assign(true_q=survey["true_q"]).compute()
    print("crossline   true Q   estimated Q   1/Q ± σ")
    for _, trace in fit.sel(inline=21, crossline=slice(1, None, 5)).groupby("crossline"):
        one = {name: array.item() for name, array in {**trace, "at": trace["crossline"]}.items()}
        found = f"{one['q']:.1f}" if one["usable"] and one["q"] > 0 else "none"
        print(
            f"{one['at']:9d} {one['true_q']:8.1f} {found:>13}   {one['inverse_q']:.4f} ± "
            f"{one['inverse_q_std']:.4f}"
        )
    print(f"{verdict(fit)}\n")

    section, truth, estimate = axes
    qxr.plot(survey, ax=section)
    qxr.plot(fit, ax=estimate)
    scale = colours.q_scale(1 / fit["true_q"])
    estimate.collections[-1].set_clim(scale["vmin"], scale["vmax"])
    colours.q_bar(truth, canvas.image(truth, 1 / fit["true_q"], "crossline", "inline", **scale))
    truth.set_title("true Q", fontsize="medium")
    estimate.set_title(f"estimated Q: {estimate.get_title()}", fontsize="medium")
    return fit

"""``qxr demo``: Q over a synthetic survey, beside the truth."""

from pathlib import Path

import xarray as xr

import qxr
from qxr.cli.summary import verdict
from qxr.io.paths import ExistingFileError
from qxr.plotting import canvas, q_colours


def run(folder: Path, overwrite: bool) -> None:
    """Estimate Q along the reservoir's top, print a traverse, and write a map and a picture."""
    values, picture = folder / "qxr-demo.nc", folder / "qxr-demo.png"
    for path in (values, picture):
        if path.exists() and not overwrite:
            raise ExistingFileError(f"{path} exists; pass overwrite=True to replace it.")
    folder.mkdir(parents=True, exist_ok=True)
    survey = qxr.example_survey(41, 51)
    print("Estimating Q under the top of a gas reservoir, on 2,091 noisy synthetic traces.")
    print("The first run also compiles the fit, which takes some seconds.\n", flush=True)
    fit = survey.avf.invert_q().assign(true_q=survey["true_q"]).compute()
    print("crossline   true Q   estimated Q   1/Q ± σ")
    for _, trace in fit.sel(inline=21, crossline=slice(1, None, 5)).groupby("crossline"):
        one = {name: array.item() for name, array in {**trace, "at": trace["crossline"]}.items()}
        found = f"{one['q']:.1f}" if one["usable"] and one["q"] > 0 else "none"
        print(
            f"{one['at']:9d} {one['true_q']:8.1f} {found:>13}   {one['inverse_q']:.4f} ± "
            f"{one['inverse_q_std']:.4f}"
        )
    print(f"\n{verdict(fit)}")
    qxr.save(fit, values, overwrite=overwrite)
    _draw(survey, fit, picture)
    print(f"Wrote {values} and {picture}")


def _draw(survey: xr.Dataset, fit: xr.Dataset, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((14, 4), layout="constrained")
    section, truth, found = figure.subplots(1, 3)
    qxr.plot(survey, ax=section)
    qxr.plot(fit, ax=found)
    scale = q_colours.scale(1 / fit["true_q"])
    found.collections[-1].set_clim(scale["vmin"], scale["vmax"])
    q_colours.bar(truth, canvas.image(truth, 1 / fit["true_q"], "crossline", "inline", **scale))
    truth.set_title("true Q", fontsize="medium")
    found.set_title(f"estimated Q: {found.get_title()}", fontsize="medium")
    figure.savefig(path, dpi=100)

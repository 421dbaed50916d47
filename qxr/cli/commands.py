"""The commands, each a thin layer over the library."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import qxr
from qxr import schema
from qxr.cli import demo as demonstration
from qxr.cli import options as o
from qxr.cli import report
from qxr.cli.running import cluster, finish
from qxr.errors import InputError, require_choice
from qxr.io.saving import check_target

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

_AVO_METHODS = ("fatti", "smith_gidlow", "aki_richards", "ursenbach", "shuey")


def _examples(*lines: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  qxr {line}" for line in lines)


@app.callback(
    invoke_without_command=True, epilog=_examples("demo", "info survey.sgy", "interval-q --help")
)
def _root(version: Annotated[bool, Option("--version", help="Print the version.")] = False) -> None:
    """Seismic attenuation (Q), and amplitude variation with frequency and angle."""
    if version:
        print(f"qxr {qxr.__version__}")
        raise typer.Exit


@app.command(
    epilog=_examples("info survey.sgy", "info old.sgy --header inline=9 --header crossline=21")
)
def info(
    source: o.Source,
    text: Annotated[bool, Option("--text", help="Print the text header too.")] = False,
    header: o.Headers = None,
    dt: o.Dt = None,
    sample_format: o.SampleFormat = None,
    length_units: o.LengthUnits = None,
) -> None:
    """Show a file's geometry, and its header bytes."""
    ds = o.survey(source, header, dt, sample_format, length_units)
    print(report.describe(ds))
    if text:
        print(ds.attrs.get("text_header", "There is no text header."))


@app.command(
    epilog=_examples("convert survey.sgy survey.zarr", "convert avo.nc r_ip.sgy --variable r_ip")
)
def convert(
    source: o.Source,
    target: o.Target,
    variable: o.Variable = None,
    header: o.Headers = None,
    dt: o.Dt = None,
    sample_format: o.SampleFormat = None,
    length_units: o.LengthUnits = None,
    overwrite: o.Overwrite = False,
    scheduler: o.Scheduler = None,
    workers: o.Workers = None,
) -> None:
    """Write a file in another format."""
    check_target(target, overwrite)
    ds = o.survey(source, header, dt, sample_format, length_units)
    finish(ds, target, overwrite, scheduler, workers, variable)


@app.command(
    epilog=_examples(
        "fst survey.sgy cube.nc --fmin 8 --fmax 64", "fst survey.sgy 20hz.sgy --frequency 20"
    )
)
def fst(
    source: o.Source,
    target: o.Target,
    frequency: Annotated[
        list[float] | None, Option(help="A band's centre in Hz. Repeatable.")
    ] = None,
    fmin: o.Fmin = None,
    fmax: o.Fmax = None,
    bands_per_octave: Annotated[float, Option(help="Bands from fmin to fmax.")] = 4,
    window: Annotated[str, Option(help="gaussian or boxcar.")] = "gaussian",
    step: Annotated[int, Option(help="Keep every step-th time.")] = 1,
    header: o.Headers = None,
    dt: o.Dt = None,
    sample_format: o.SampleFormat = None,
    length_units: o.LengthUnits = None,
    overwrite: o.Overwrite = False,
    scheduler: o.Scheduler = None,
    workers: o.Workers = None,
) -> None:
    """Compute the calibrated S-transform. SEG-Y takes the modulus of one band."""
    check_target(target, overwrite)
    ds = o.survey(source, header, dt, sample_format, length_units)
    cube = ds.avf.fst(
        frequency or None,
        fmin=fmin,
        fmax=fmax,
        bands_per_octave=bands_per_octave,
        window=window,
        step=step,
    )
    if target.suffix.lower() in (".sgy", ".segy"):
        if cube.sizes["frequency"] > 1:
            raise InputError("SEG-Y holds one band: choose it with --frequency, or write .nc.")
        cube = cube.assign(spectrum=abs(cube["spectrum"])).isel(frequency=0)
    finish(cube, target, overwrite, scheduler, workers)


@app.command(
    epilog=_examples(
        "invert-q survey.sgy q.nc --horizon top.dat --wavelet wavelet.txt",
        "invert-q survey.sgy q.csv --horizon top.dat --reference seabed.dat --reflectivity 0.2",
    )
)
def invert_q(
    source: o.Source,
    target: o.Target,
    horizon: Annotated[
        str | None, Option(help=f"{o.HORIZON_HELP} Default: the strongest event.")
    ] = None,
    base: Annotated[
        str | None, Option(help="The base of a thin layer, given like --horizon.")
    ] = None,
    wavelet: Annotated[
        str | None, Option(help="A file, ricker:HZ or spike, in true scale.")
    ] = None,
    reference: Annotated[
        str | None, Option(help="Or a horizon at which to measure the wavelet.")
    ] = None,
    reflectivity: Annotated[float | None, Option(help="The coefficient at --reference.")] = None,
    method: Annotated[str, Option(help="exact, linear or second_order.")] = "exact",
    fmin: o.Fmin = None,
    fmax: o.Fmax = None,
    upper_q: Annotated[float, Option(help="Q just above the reflector.")] = float("inf"),
    fit_phase: Annotated[bool, Option(help="Fit the wavelet's phase error.")] = True,
    reference_frequency: Annotated[float | None, Option(help="In Hz; 30 by default.")] = None,
    header: o.Headers = None,
    dt: o.Dt = None,
    sample_format: o.SampleFormat = None,
    length_units: o.LengthUnits = None,
    overwrite: o.Overwrite = False,
    scheduler: o.Scheduler = None,
    workers: o.Workers = None,
) -> None:
    """Estimate the Q below a reflector, by AVF."""
    check_target(target, overwrite)
    ds = o.survey(source, header, dt, sample_format, length_units)
    shape = o.wavelet(wavelet, ds)
    if (reference is None) != (reflectivity is None) or (reference and wavelet):
        raise InputError("Give --wavelet, or else both --reference and --reflectivity.")
    if reference is not None:
        shape = ds.avf.wavelet(o.horizon(reference, ds), reflectivity=reflectivity)
    if shape is None and "wavelet" not in ds and "rpp" not in ds:
        raise InputError(
            "A wavelet in true scale is needed: give --wavelet, or --reference and --reflectivity."
        )
    fit = ds.avf.invert_q(
        o.horizon(horizon, ds),
        wavelet=shape,
        base=o.horizon(base, ds),
        method=method,
        fmin=fmin,
        fmax=fmax,
        upper_q=upper_q,
        fit_phase=fit_phase,
        reference_frequency=reference_frequency,
    )
    finish(fit, target, overwrite, scheduler, workers)


@app.command(
    epilog=_examples(
        "interval-q stack.sgy q.nc --horizon 0.5 --horizon base.dat --pool crossline=21",
        "interval-q gathers.sgy q.csv --model layers.csv",
    )
)
def interval_q(
    source: o.Source,
    target: o.Target,
    horizon: Annotated[
        list[str] | None, Option(help=f"{o.HORIZON_HELP} Two or more, top first.")
    ] = None,
    model: Annotated[
        Path | None, Option(help="A table of layers, for gathers with no NMO.")
    ] = None,
    method: Annotated[str, Option(help="lssi, spectral_ratio, centroid or peak.")] = "lssi",
    fmin: o.Fmin = None,
    fmax: o.Fmax = None,
    window_length: Annotated[float | None, Option(help="In seconds.")] = None,
    pool: Annotated[
        list[str] | None, Option(metavar="DIM=N", help="Traces to pool, or all.")
    ] = None,
    reflectivity: Annotated[
        list[float] | None, Option(help="A horizon's signed coefficient. Once for each, top first.")
    ] = None,
    header: o.Headers = None,
    dt: o.Dt = None,
    sample_format: o.SampleFormat = None,
    length_units: o.LengthUnits = None,
    overwrite: o.Overwrite = False,
    scheduler: o.Scheduler = None,
    workers: o.Workers = None,
) -> None:
    """Estimate interval Q on a stack or on gathers."""
    check_target(target, overwrite)
    if bool(horizon) == (model is not None):
        raise InputError("Give --horizon twice or more, for a stack, or --model, for gathers.")
    ds = o.survey(source, header, dt, sample_format, length_units)
    fit = ds.avf.interval_q(
        [o.horizon(text, ds) for text in horizon] if horizon else None,
        model=None if model is None else qxr.read_layers(model),
        method=method,
        fmin=fmin,
        fmax=fmax,
        window_length=window_length,
        pool="all" if pool == ["all"] else o.pairs("--pool", pool),
        reflectivity=reflectivity or None,
    )
    finish(fit, target, overwrite, scheduler, workers)


@app.command(
    epilog=_examples(
        "avo angles.sgy avo.nc --header angle=37 --vp-vs 2.1",
        "avo cmps.sgy gradient.sgy --method shuey --velocity vrms.dat --variable gradient",
    )
)
def avo(
    source: o.Source,
    target: o.Target,
    method: Annotated[str, Option(help=f"{', '.join(_AVO_METHODS)}.")] = "fatti",
    vp_vs: Annotated[float | None, Option(help="Background Vp/Vs; 2 by default.")] = None,
    terms: Annotated[int | None, Option(help="2 or 3, for fatti and shuey.")] = None,
    scale: Annotated[
        float | None, Option(help="Amplitude of a unit coefficient, for ursenbach.")
    ] = None,
    min_angle: Annotated[float | None, Option(help="In degrees.")] = None,
    max_angle: Annotated[float | None, Option(help="In degrees.")] = None,
    velocity: Annotated[
        str | None, Option(help="For offset gathers: RMS velocity, or a file of it.")
    ] = None,
    angles: Annotated[str, Option(help="FIRST:LAST:STEP, for offset gathers.")] = "0:35:2.5",
    nmo: Annotated[bool, Option(help="Flatten offset gathers; --no-nmo if they are flat.")] = True,
    variable: o.Variable = None,
    header: o.Headers = None,
    dt: o.Dt = None,
    sample_format: o.SampleFormat = None,
    length_units: o.LengthUnits = None,
    overwrite: o.Overwrite = False,
    scheduler: o.Scheduler = None,
    workers: o.Workers = None,
) -> None:
    """Invert angle or offset gathers for reflectivities."""
    check_target(target, overwrite)
    method = method.replace("-", "_")
    require_choice("method", method, _AVO_METHODS)
    given: dict[str, Any] = {"vp_vs": vp_vs, "terms": terms, "scale": scale}
    suited = {
        "vp_vs": method != "shuey",
        "terms": method in ("fatti", "shuey"),
        "scale": method == "ursenbach",
    }
    given = {name: value for name, value in given.items() if value is not None}
    if unsuited := [name for name in given if not suited[name]]:
        raise InputError(f"--{unsuited[0].replace('_', '-')} does not apply to --method {method}.")
    ds = o.survey(source, header, dt, sample_format, length_units)
    if velocity is not None:
        speed = o.velocity(velocity)
        if (farthest := float(abs(schema.offsets(ds)).max())) < 90:
            warnings.warn(
                f"Offsets reach only {farthest:g} m. If they are angles, use --header angle=37.",
                stacklevel=1,
            )
        ds = ds.avo.nmo(speed) if nmo and not schema.is_flattened(ds) else ds
        ds = ds.avo.to_angle(speed, o.angles(angles))
    elif "angle" not in ds.coords and "offset" in ds.coords:
        raise InputError(
            "These gathers are by offset: "
            "give --velocity, or --header angle=37 if that byte holds angles."
        )
    fit = getattr(ds.avo, method)(min_angle=min_angle, max_angle=max_angle, **given)
    finish(fit, target, overwrite, scheduler, workers, variable)


@app.command(epilog=_examples("demo", "demo --output results --overwrite"))
def demo(
    output: Annotated[Path, Option(help="The folder for qxr-demo.nc and qxr-demo.png.")] = Path(),
    overwrite: o.Overwrite = False,
    scheduler: o.Scheduler = None,
    workers: o.Workers = None,
) -> None:
    """Estimate a known Q over a synthetic survey."""
    with cluster(scheduler, workers):
        demonstration.run(output, overwrite)

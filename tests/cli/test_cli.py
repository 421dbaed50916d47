"""The command line."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import segyio
import xarray as xr

import qxr
from qxr.cli import main
from qxr.cli.app import app
from tests.support.methods import inputs


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command in a folder that holds a stack, gathers and picks."""
    monkeypatch.chdir(tmp_path)
    for kind in ("stack", "angles", "offsets"):
        qxr.save(inputs(kind), f"{kind}.sgy")
    qxr.save(inputs("stack").horizon.reset_coords(drop=True), "top.csv")

    def command(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return stop.value.code, *capsys.readouterr()

    return command


def opened(kind):
    return qxr.open_dataset(f"{kind}.sgy")


@pytest.mark.parametrize(
    ("line", "call"),
    [
        ("convert stack.sgy out.nc", lambda: opened("stack")),
        (
            "fst stack.sgy out.nc --fmin 10 --fmax 40 --step 2",
            lambda: opened("stack").avf.fst(fmin=10, fmax=40, step=2),
        ),
        (
            "invert-q stack.sgy out.nc --horizon top.csv --wavelet ricker:30 --no-fit-phase",
            lambda: opened("stack").avf.invert_q(
                inputs("stack").horizon, wavelet=qxr.ricker(30, 0.004), fit_phase=False
            ),
        ),
        (
            "interval-q stack.sgy out.nc --horizon top.csv --horizon 0.7 --pool crossline=3",
            lambda: opened("stack").avf.interval_q(
                [inputs("stack").horizon, 0.7], pool={"crossline": 3}
            ),
        ),
        (
            "q-field stack.sgy out.nc --start 0.1 --pool inline=2",
            lambda: opened("stack").avf.q_field(0.1, pool={"inline": 2}),
        ),
        (
            "compensate stack.sgy out.nc --q 80 --gain-limit-db 20",
            lambda: opened("stack").avf.compensate(80, gain_limit_db=20),
        ),
        ("attributes stack.sgy out.nc --fmax 70", lambda: opened("stack").avf.attributes(fmax=70)),
        (
            "extract stack.sgy out.nc --horizon top.csv --snap trough --window 0.02",
            lambda: qxr.extract(
                opened("stack"),
                qxr.snap(opened("stack"), qxr.read_horizon("top.csv"), to="trough"),
                window=0.02,
            ),
        ),
        (
            "invert-q stack.sgy out.nc --horizon top.csv --wavelet ricker:30:2 --scale 0.75",
            lambda: opened("stack").avf.invert_q(
                inputs("stack").horizon, wavelet=1.5 * qxr.ricker(30, 0.004)
            ),
        ),
        (
            "avo angles.sgy out.nc --vp-vs 1.8 --terms 3",
            lambda: opened("angles").avo.fatti(1.8, terms=3),
        ),
        (
            "avo offsets.sgy out.nc --method shuey --velocity 1900 --angles 0:20:5",
            lambda: (
                opened("offsets").avo.nmo(1900).avo.to_angle(1900, [0, 5, 10, 15, 20]).avo.shuey()
            ),
        ),
    ],
)
def test_a_command_writes_what_the_library_gives(run, line, call):
    status, out, _ = run(line)
    assert (status, out.split("\n")[0]) == (0, "Wrote out.nc")
    xr.testing.assert_allclose(qxr.open_dataset("out.nc"), call(), rtol=1e-5)


def test_a_wavelet_is_measured_at_a_reference(run):
    qxr.save(inputs("stack"), "stack.nc")
    assert run("invert-q stack.nc out.nc --reference seabed --reflectivity 0.15")[0] == 0
    np.testing.assert_allclose(
        qxr.open_dataset("out.nc").inverse_q, 1 / inputs("stack").true_q, atol=0.02
    )


@pytest.mark.parametrize("field", ["q.nc", "q.sgy"])
def test_a_survey_is_compensated_under_its_own_headers(run, field):
    survey = qxr.example_survey(3, 30, 400, dt=0.004, dense=True)
    qxr.save(survey, "dense.sgy")
    with segyio.open("dense.sgy", "r+") as file:
        file.header[5][segyio.TraceField.SourceDepth] = 123
    assert run(f"q-field dense.sgy {field}")[0] == 0
    assert run(f"compensate dense.sgy restored.sgy --q {field}")[0] == 0
    with segyio.open("restored.sgy") as file:
        assert file.header[5][segyio.TraceField.SourceDepth] == 123
    expected = survey.avf.compensate(survey.avf.q_field()).amplitude
    assert xr.corr(opened("restored").amplitude, expected) > (0.9999 if field == "q.nc" else 0.95)
    assert run(f"plot {field} q.png --select inline=2 --horizon 0.5")[0] == 0
    assert Path("q.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "ending"),
    [("compensat", "'compensate'?"), ("fst a.sgy b.nc --workers 0", "1.")],
)
def test_a_usage_error_ends_its_sentence_once(run, words, ending):
    _, *said = run(words)
    assert f"{ending} See --help." in "".join(said)


def test_amplitudes_given_as_a_cube_of_q_are_pointed_out(run):
    survey = qxr.example_survey(2, 3, 200, dt=0.004)
    qxr.save(1000 * survey[["amplitude"]], "loud.sgy")
    status, *said = run("compensate loud.sgy restored.sgy --q loud.sgy")
    assert status == 0
    assert "this is not a cube of Q" in "".join(said)


def test_angle_stacks_of_different_extent_are_joined(run):
    gathers = inputs("angles")
    for name, angle, first in (("near", 5, 1), ("mid", 15, 0), ("far", 35, 0)):
        qxr.save(gathers.sel(angle=angle, drop=True).isel(inline=slice(first, None)), f"{name}.sgy")
    assert run("avo near.sgy out.nc --stack mid.sgy --stack far.sgy --angles 5,15,35")[0] == 0
    found, expected = qxr.open_dataset("out.nc"), gathers.sel(angle=[5, 15, 35]).avo.fatti()
    np.testing.assert_allclose(found.r_is[1:], expected.r_is[1:], rtol=1e-4, atol=1e-7)
    np.testing.assert_allclose(found.cdp_x, gathers.cdp_x)


def test_a_well_is_tied_and_a_target_measured(run, data):
    volve = data / "ties" / "volve"
    trace, shots = volve / "volve_5_9_19A_Seismic_0_0.sgy", volve / "volve_checkshot_15_9_19A.txt"
    well = f"--well {data}/wells/volve_15_9-19.csv --deviation {volve}/volve_path_15_9-19_A.txt"
    status, out, _ = run(f"tie {trace} tie.nc {well} --checkshots {shots} --plot tie.png")
    assert status == 0
    assert "Correlation 0.9" in out
    assert Path("tie.png").exists()
    status, _, said = run(f"invert-q {trace} q.nc --tie tie.nc --target 3665:3800")
    assert status == 1
    assert "longer logs" in said  # they span 0.30 s, and the wavelet's period is 0.09 s

    boreas = data / "ties" / "boreas"
    trace, shots = boreas / "Boreas1_seismic_alongwell_0_0.sgy", boreas / "Boreas1_vel.txt"
    well = f"--well {data}/wells/Boreas1Decim.las --deviation {boreas}/Boreas1_dev.txt"
    assert run(f"tie {trace} long.nc {well} --checkshots {shots}")[0] == 0
    assert run(f"invert-q {trace} q.nc --tie long.nc --target 4594:4694")[0] == 0
    assert qxr.open_dataset("q.nc").inverse_q_std < 0.2


def test_a_warning_prints_once(run):
    _, _, said = run(
        "interval-q stack.sgy out.nc --horizon 0.3 --horizon 0.7 --pool inline=3 --header cdp=225"
    )
    assert said.count("is zero throughout") == 1
    qxr.save(inputs("stack").isel(inline=[0]), "line.sgy")
    _, _, said = run("interval-q line.sgy line.nc --horizon 0.3 --horizon 0.7 --pool inline=3")
    assert said.count("nothing is pooled") == 1


def test_info_shows_geometry_and_its_bytes(run):
    lines = [" ".join(line.split()) for line in run("info angles.sgy")[1].split("\n")]
    assert {
        "inline 3 1 to 3, step 1 (byte 189)",
        "angle 4 5 to 35 degrees, step 10 (byte 37)",
    } <= set(lines)


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("convert stack.sgy angles.sgy", "--overwrite"),
        ("info nothing.sgy", "no file"),
        ("info top.csv", "not SEG-Y"),
        ("info stack.sgy --header inline", "NAME=NUMBER"),
        ("fst stack.sgy out.nc --fmax 900", "Nyquist"),
        ("fst stack.sgy out.nc --fmax many", "--help"),
        ("invert-q stack.sgy out.nc", "--wavelet"),
        ("avo offsets.sgy out.nc", "--velocity"),
        ("avo angles.sgy out.nc --method shuey --vp-vs 2", "does not apply"),
        ("avo stack.sgy out.nc --stack stack.sgy", "--angles 8,18,28"),
        ("invert-q stack.sgy out.nc --target 100:200", "--tie"),
        ("plot stack.sgy out.nc", ".png"),
        ("plot stack.sgy out.png --select inline=7", "from 1 to 3"),
        ("convert runs/dt=4/a.sgy out.nc", "runs/dt=4/a.sgy"),
        ("info dt=4.sgy", "dt=4.sgy"),
        ("fst stack.sgy out.nc --workers 2 --scheduler here", "not both"),
    ],
)
def test_a_fault_is_one_line_and_a_status(run, tmp_path, line, cure):
    status, _, error = run(line)
    assert status != 0
    assert error.count("\n") == 1
    assert cure in error
    assert not (tmp_path / "out.nc").exists()


@pytest.mark.parametrize(
    "command",
    ["", *(command.callback.__name__.replace("_", "-") for command in app.registered_commands)],
)
def test_help_has_examples(run, command):
    status, out, _ = run(f"{command} --help")
    assert status == 0
    assert f"    qxr {command}" in out.split("Examples:")[1]


@pytest.mark.slow  # .ci/run runs the demo itself
def test_the_demo_runs_on_worker_processes_and_finds_the_reservoir(tmp_path):
    command = [sys.executable, "-m", "qxr", "demo", "--workers", "2", "--output", tmp_path]
    assert "true Q" in subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert (tmp_path / "qxr-demo.png").read_bytes().startswith(b"\x89PNG")
    fit = qxr.open_dataset(tmp_path / "qxr-demo.nc")
    assert abs(fit.q / fit.true_q - 1).where(fit.true_q < 20).mean() < 0.06
    loss = qxr.open_dataset(tmp_path / "qxr-demo-field.nc").loss.interp(time=1.2).squeeze()
    assert abs(loss[300] - loss[0] - 0.026) < 0.005  # 0.33 s of Q = 12 at the crest

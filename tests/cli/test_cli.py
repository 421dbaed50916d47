"""The command line."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import qxr
from qxr.cli import main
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
    "command", ["", "info", "convert", "fst", "invert-q", "interval-q", "avo", "demo"]
)
def test_help_has_examples(run, command):
    status, out, _ = run(f"{command} --help")
    assert status == 0
    assert f"    qxr {command}" in out.split("Examples:")[1]


def test_the_demo_runs_on_worker_processes_and_finds_the_reservoir(tmp_path):
    command = [sys.executable, "-m", "qxr", "demo", "--workers", "2", "--output", tmp_path]
    assert "true Q" in subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert (tmp_path / "qxr-demo.png").read_bytes().startswith(b"\x89PNG")
    fit = qxr.open_dataset(tmp_path / "qxr-demo.nc")
    assert abs(fit.q / fit.true_q - 1).where(fit.true_q < 20).mean() < 0.06

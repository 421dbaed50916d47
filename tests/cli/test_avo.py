"""``qxr avo`` on gathers as they are delivered."""

import numpy as np
import pytest

import qxr
from qxr.cli import main
from tests.avo.test_stacks import stacks
from tests.support import forward, gathers
from tests.support.segy_files import write


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(line):
        with pytest.raises(SystemExit) as stopped:
            main(line.split())
        return stopped.value.code, capsys.readouterr().err

    return call


@pytest.mark.parametrize("state", ["raw", "flat", "flat and said so"])
def test_every_step_is_within_reach_and_flat_gathers_are_not_flattened_again(run, tmp_path, state):
    velocity, ds = gathers.rms_velocity(), gathers.recorded()
    ds = ds if state == "raw" else ds.avo.nmo(velocity).fillna(0)
    write(tmp_path / "g.sgy", ds.amplitude.values, {21: 1, 37: ds.offset.values})
    qxr.save(velocity.rename("velocity"), "v.nc")
    qxr.save(gathers.interval_q().rename("q"), "q.nc")
    code, said = run(
        "avo g.sgy fit.nc --velocity v.nc --q q.nc --spreading --angles 6:34:4 --width 4 --trim "
        "--wavelet ricker:30:10000 --method shuey --classify --plot a.png --plot-gather b.png"
        + " --flat"
        * state.endswith("so")
    )
    assert (code, "flat already" in said) == (0, state == "flat")
    fit = qxr.open_dataset("fit.nc").squeeze()
    shared = forward.wavelet(0.004, frequency=30 * np.cos(np.radians(34)))
    intercept, gradient = gathers.errors(fit, shared, gathers.rock())
    assert intercept < 0.06
    assert gradient < 0.2
    assert "avo_class" in fit
    assert len(list(tmp_path.glob("*.png"))) == 2


def test_stacks_that_start_half_a_sample_apart_meet_in_one_fit(run, tmp_path):
    fine = gathers.flat_angles(gathers.rock(), dt=0.002).sel(angle=[8, 18, 28]).amplitude.values
    for name, trace, late in zip(("near", "mid", "far"), fine, (0, 0, 1), strict=True):
        write(tmp_path / f"{name}.sgy", [trace[late::2]], {21: 1, 109: 2 * late})
    line = "avo near.sgy fit.nc --stack mid.sgy --stack far.sgy --angles 8,18,28 --method shuey"
    assert run(line) == (0, "")
    true = forward.dataset(fine[:, ::2], 0.004, ("angle", "time"), angle=[8, 18, 28]).avo.shuey()
    found = qxr.open_dataset("fit.nc").gradient.squeeze()
    np.testing.assert_allclose(
        found[60:260], true.gradient[60:260], atol=0.01 * abs(true.gradient).max().item()
    )


def test_stacks_are_matched_by_their_own_spectra_and_never_by_an_untrusted_tie(run):
    ds = stacks((32, 27, 22))
    qxr.save(ds, "g.nc")
    assert run("avo g.nc fit.nc --wavelet measured --method shuey") == (0, "")
    fit = qxr.open_dataset("fit.nc").sel(time=slice(0.1, 1.5))
    assert fit.gradient.std() < 0.15 * fit.intercept.std()
    qxr.save(qxr.ricker(30, 0.004).to_dataset(name="wavelet").assign(trusted=False), "tie.nc")
    assert "not trusted" in run("avo g.nc other.nc --wavelet tie.nc")[1]

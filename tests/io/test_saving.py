"""Saving: one contract for every format, and files that are whole or absent."""

import re
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
import segyio
import xarray as xr

import qxr
from tests.support.methods import inputs


@pytest.fixture(scope="module")
def survey():
    return qxr.example_survey(3, 4, 200, dt=0.004).chunk(inline=(2, 1), crossline=(1, 3))


RESULTS = {
    "traces": lambda ds: ds,
    "cube": lambda ds: ds.avf.fst(fmin=20, fmax=40),
    "tiles": lambda ds: ds.avf.tiles(),
    "estimate": lambda ds: ds.avf.invert_q(),
    "potential": lambda ds: qxr.layers(vp=[2500, 30 * ds.true_q + 2500], vs=1200).avo.scattering(
        [0, 20]
    ),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
@pytest.mark.parametrize("kind", RESULTS)
@pytest.mark.parametrize("lazy", [True, False])
def test_a_result_comes_back_as_it_was(tmp_path, survey, suffix, kind, lazy):
    result, path = RESULTS[kind](survey if lazy else survey.compute()), tmp_path / f"a{suffix}"
    qxr.save(result, path)
    plain = xr.open_dataset(path, auto_complex=True) if suffix == ".nc" else xr.open_zarr(path)
    for back in (qxr.open_dataset(path), plain):
        xr.testing.assert_equal(back, result)
        assert back.qxr_format == 1
        assert back.history == result.history
        assert {n: (v.dtype, v.units) for n, v in back.items()} == {
            n: (v.dtype, v.units) for n, v in result.items()
        }
        back.close()
    assert [entry.name for entry in tmp_path.iterdir()] == [path.name]


def test_segyio_reads_back_samples_geometry_time_and_text(tmp_path, data):
    source = data / "seismic" / "f3_inlines_110_111.sgy"
    qxr.save(qxr.open_dataset(source, chunks={"crossline": 300, "time": 100}), tmp_path / "a.sgy")
    with segyio.open(source) as old, segyio.open(tmp_path / "a.sgy") as new:
        np.testing.assert_array_equal(segyio.tools.cube(new), segyio.tools.cube(old))
        for axis in ("ilines", "xlines", "samples"):
            np.testing.assert_array_equal(getattr(new, axis), getattr(old, axis))
        cards = re.findall(
            rb".{80}", source.read_bytes()[: 38 * 80]
        )  # 39 and 40 are the standard's
        kept = re.findall(rb".{80}", new.text[0])
        assert all(kept[n] == card for n, card in enumerate(cards) if len(card.strip()) > 4)
        assert b"inline 189, crossline 193" in new.text[0]
    xr.testing.assert_allclose(
        qxr.open_dataset(tmp_path / "a.sgy"), qxr.open_dataset(source), rtol=1e-12
    )


@pytest.mark.parametrize("name", ["viking_small.segy", "gom_cdp_nmo.su", "volve_angle_gather.sgy"])
def test_gathers_survive_segy(tmp_path, data, name):
    ds = qxr.open_dataset(data / "seismic" / name, length_units="ft")
    qxr.save(ds, tmp_path / "a.sgy")
    xr.testing.assert_allclose(qxr.open_dataset(tmp_path / "a.sgy"), ds, atol=1e-2, rtol=0)


def test_angles_dead_traces_and_an_odd_start_survive_segy(tmp_path):
    ds = qxr.example_survey(2, 3, 200, dt=0.004, angle=[0, 10, 25])[["amplitude"]].drop_vars(
        "reference_frequency"
    )
    ds = ds.where((ds.inline > 1) | (ds.crossline > 1)).assign_coords(time=ds.time - 0.0125)
    qxr.save(ds.transpose("time", "angle", ...), tmp_path / "a.sgy")
    xr.testing.assert_allclose(qxr.open_dataset(tmp_path / "a.sgy").drop_vars("live"), ds)


def test_segy_remembers_that_gathers_are_flat_and_positions_angular(tmp_path):
    flat = inputs("offsets").avo.nmo(2000)
    flat.cdp_x.attrs["units"] = "arc seconds"
    qxr.save(flat, tmp_path / "a.sgy")
    back = qxr.open_dataset(tmp_path / "a.sgy")
    assert back.cdp_x.units == "arc seconds"
    with pytest.raises(qxr.InputError, match="flattened already"):
        back.avo.nmo(2000)


def test_a_map_becomes_rows_and_text_stays_text(tmp_path, survey):
    fit = survey.avf.invert_q().assign_coords(well=("inline", ["=1+1", "A, B", "@x"]))
    qxr.save(fit, tmp_path / "a.csv")
    rows = pd.read_csv(tmp_path / "a.csv").set_index(["inline", "crossline"])
    np.testing.assert_allclose(rows.inverse_q.to_xarray(), fit.inverse_q, rtol=1e-6)
    assert rows.well.unique().tolist() == ["'=1+1", "A, B", "'@x"]


@pytest.mark.parametrize(
    ("kind", "name", "cause"),
    [
        ("cube", "a.sgy", "complex"),
        ("estimate", "a.sgy", "time axis"),
        ("traces", "a.csv", "variable="),
        ("traces", "a.xyz", ".nc"),
        ("traces", "missing/a.nc", "no folder"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(tmp_path, survey, kind, name, cause):
    with pytest.raises(qxr.InputError, match=cause):
        qxr.save(RESULTS[kind](survey), tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", [".nc", ".zarr", ".sgy"])
def test_overwriting_is_asked_for_safe_and_atomic(tmp_path, survey, suffix):
    path, traces = tmp_path / f"a{suffix}", survey[["amplitude"]]
    qxr.save(traces, path)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        qxr.save(traces, path)
    qxr.save(2 * qxr.open_dataset(path), path, overwrite=True)

    def fail(block):
        raise OSError(28, "No space left on device")

    broken = traces.copy(
        data={"amplitude": traces.amplitude.data.map_blocks(fail, meta=np.float32([]))}
    )
    with pytest.raises(OSError, match="not saved: No space"):
        qxr.save(broken, path, overwrite=True)
    np.testing.assert_array_equal(qxr.open_dataset(path).amplitude, 2 * traces.amplitude)
    assert list(tmp_path.iterdir()) == [path]


def test_a_folder_that_is_no_store_is_never_replaced(tmp_path, survey):
    (tmp_path / "a.zarr").mkdir()
    (tmp_path / "a.zarr" / "notes.txt").touch()
    with pytest.raises(qxr.InputError, match="not a Zarr store"):
        qxr.save(survey, tmp_path / "a.zarr", overwrite=True)


SAVE = "import qxr, sys; qxr.save(qxr.example_survey({}), sys.argv[1], overwrite=True)"


def test_a_killed_save_leaves_the_earlier_file(tmp_path):
    path = tmp_path / "a.nc"
    path.write_bytes(b"earlier")
    with subprocess.Popen([sys.executable, "-c", SAVE.format("400, 400"), path]) as process:
        while process.poll() is None and not list(tmp_path.glob(".*/draft")):
            time.sleep(0.02)
        process.kill()
    assert process.returncode != 0
    assert path.read_bytes() == b"earlier"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
def test_a_write_that_the_disk_refuses_is_a_clear_error(tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6)); "
    run = subprocess.run(
        [sys.executable, "-c", limit + SAVE.format(""), tmp_path / "a.nc"],
        capture_output=True,
        text=True,
    )
    assert "was not saved" in run.stderr
    assert not list(tmp_path.iterdir())

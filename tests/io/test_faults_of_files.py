"""Files that other programs must read, saves that fail, and labels that mislead."""

import os
import struct
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
import xarray as xr

import qxr
from qxr.cli.running import draw


@pytest.fixture
def bins():
    lines = xr.Dataset(coords={"inline": np.arange(4), "crossline": np.arange(5)})
    return lines.assign_coords(cdp_x=6e5 + 25.0 * lines.crossline, cdp_y=6e6 + 50.0 * lines.inline)


@pytest.mark.parametrize("scale", [1, -1e5])
def test_peers_read_a_map_and_its_gap(tmp_path, bins, scale):
    xtgeo = pytest.importorskip("xtgeo")
    values = scale * (1.2 + 0.002 * bins.inline + 0.001 * bins.crossline)
    values[1, 2] = np.nan
    for name in ("a.zmap", "a.csv"):
        qxr.save(bins.assign(horizon=values), tmp_path / name)
    surface = xtgeo.surface_from_file(tmp_path / "a.zmap", fformat="zmap_ascii")
    assert (surface.xori, surface.yori, surface.xinc, surface.yinc) == (6e5, 6e6, 25, 50)
    np.testing.assert_allclose(surface.values.filled(np.nan).T, values, rtol=1e-6)
    table = pd.read_csv(tmp_path / "a.csv", comment="#").set_index(["inline", "crossline"])
    np.testing.assert_allclose(table.filter(like="horizon").squeeze().unstack(), values)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "@top, GRID, 4\n15, 1e30, , 400, 1\n2, 2, 600000, 600025, 6000000, 6000025\n"
            "0, 0, 0\n@\n1200000 1200000\n1200000 1200000\n",
            "400 decimals",
        ),
        (
            'FSASCI 0 1 "Computed" 0 1E30 0\n!Rotation Angle: 30.0\n'
            "FSLIMI 600000 600025 6000000 6000025 1 2\nFSNROW 2 2\n1.1 1.2\n1.3 1.4\n",
            "turned by 30°",
        ),
    ],
)
def test_a_grid_that_cannot_be_read_is_refused(tmp_path, bins, text, cause):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(qxr.InputError, match=cause):
        qxr.read_horizon(tmp_path / "a.txt", like=bins, domain="time")


def test_a_picture_that_fails_leaves_the_earlier_one(tmp_path, monkeypatch):
    def fill_the_disk(_, path, **options):
        Path(path).write_bytes(b"half")
        raise OSError(28, "No space left on device")

    (path := tmp_path / "a.png").write_bytes(b"earlier")
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", fill_the_disk)
    with pytest.raises(OSError, match=r"a\.png was not saved"):
        draw(path, qxr.example_survey(1, 3))
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"earlier"]


def test_netcdf_is_saved_over_itself_where_open_files_cannot_be_replaced(tmp_path, monkeypatch):
    def as_on_windows(source, target, replace=os.replace):
        if os.path.realpath(target) in {file.path for file in psutil.Process().open_files()}:
            raise PermissionError(13, "The file is in use")
        replace(source, target)

    survey, path = qxr.example_survey(2, 3)[["amplitude"]].compute(), tmp_path / "a.nc"
    qxr.save(survey, path)
    monkeypatch.setattr(os, "replace", as_on_windows)
    doubled = 2 * qxr.open_dataset(path)
    qxr.save(doubled, path, overwrite=True)
    np.testing.assert_array_equal(qxr.open_dataset(path).amplitude, 2 * survey.amplitude)
    with pytest.raises(qxr.InputError, match="has changed"):
        doubled.compute()


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_intervals_are_saved_as_their_middles_and_edges(tmp_path, name):
    gathers = qxr.example_survey(1, 2, angle=[5, 15, 25])[["amplitude"]].compute()
    qxr.save(gathers.groupby_bins("angle", [0, 10, 30]).mean(), tmp_path / name)
    saved = qxr.open_dataset(tmp_path / name)
    found = [saved[f"angle_bins{end}"].values.tolist() for end in ("_low", "", "_high")]
    assert found == [[0, 10], [5, 20], [10, 30]]


@pytest.mark.filterwarnings("error::UserWarning")
def test_seconds_that_are_still_labelled_ms_are_doubted():
    survey = qxr.example_survey(1, 2)
    stale = {"units": "ms"}
    with (
        pytest.warns(UserWarning, match="xarray cannot align"),
        pytest.warns(UserWarning, match="time is labelled ms"),
    ):
        survey.assign_coords(time=survey.time.assign_attrs(stale)).avf.compensate(50)
    with pytest.warns(UserWarning, match="horizon is labelled ms"):
        qxr.extract(survey, survey.horizon.compute().assign_attrs(stale))
    qxr.extract(survey, (1000 * survey.horizon.compute()).assign_attrs(stale))


@pytest.mark.parametrize("mark", [3e38, -1e30])
def test_a_sample_that_marks_a_fault_is_a_gap_and_spoils_no_other(mark):
    marked, missing = (qxr.example_survey(1, 2).compute() for _ in range(2))
    marked.amplitude[0, 0, 100], missing.amplitude[0, 0, 100] = mark, np.nan
    xr.testing.assert_equal(marked.avf.compensate(50), missing.avf.compensate(50))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("middle", [31, 31.5, 32])
def test_an_even_wavelet_has_lag_0_where_it_is_symmetric(tmp_path, middle):
    lag = (np.arange(64) - middle) * 0.004
    np.savetxt(tmp_path / "a.txt", (1 - 2 * (94 * lag) ** 2) * np.exp(-((94 * lag) ** 2)))
    np.testing.assert_allclose(qxr.read_wavelet(tmp_path / "a.txt", dt=0.004).lag, lag)
    np.savetxt(tmp_path / "a.txt", [0, 1, -0.6, 0.1])
    with pytest.warns(UserWarning, match="sample 3"):
        qxr.read_wavelet(tmp_path / "a.txt", dt=0.004)


@pytest.mark.parametrize("order", "<>")
def test_seg2_is_named_with_its_reader(tmp_path, order):
    start = struct.pack(f"{order}4H24xI28x", 0x3A55, 1, 4, 1, 64)
    (tmp_path / "shot.dat").write_bytes(start + struct.pack(f"{order}H4000x", 0x4422))
    with pytest.raises(qxr.InputError, match=r"SEG-2, which ObsPy reads"):
        qxr.open_dataset(tmp_path / "shot.dat")


def test_a_fibre_file_is_named_with_its_reader_and_its_group_still_opens(tmp_path):
    fibre = xr.Dataset({"RawData": (("sample", "locus"), np.ones((9, 4)))})
    fibre.to_netcdf(tmp_path / "das.h5", group="Acquisition/Raw[0]", engine="netcdf4")
    with pytest.raises(qxr.InputError, match=r"fibre .* DASCore"):
        qxr.open_dataset(tmp_path / "das.h5")
    assert qxr.open_dataset(tmp_path / "das.h5", group="Acquisition/Raw[0]").RawData.shape == (9, 4)

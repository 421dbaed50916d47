"""Programs keep working, and stored data keeps opening. The releases wrote the fixtures."""

import inspect
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from typer.main import get_command

import qxr
from qxr.cli import app

FIXTURES = Path(__file__).parents[1] / "fixtures"
RELEASED = [
    line.split()
    for names in sorted(FIXTURES.glob("released_names*.txt"))
    for line in names.read_text().splitlines()
]


@pytest.mark.parametrize("line", RELEASED, ids=lambda line: line[0])
def test_a_released_name_keeps_its_arguments(line):
    (holder, name), released = line[0].split("."), line[1:]
    if holder == "command":
        options = {o for one in get_command(app).commands[name].params for o in one.opts}
        assert options >= set(released)
        return
    call = getattr(qxr if holder == "qxr" else getattr(xr.Dataset, holder), name)
    now = [p for p in inspect.signature(call).parameters.values() if p.name != "self"]
    assert [p.name for p in now if p.name in released] == released
    added = [p for p in now if p.name not in released]
    assert all(p.kind == p.KEYWORD_ONLY and p.default is not p.empty for p in added)


def test_format_1_keeps_opening_and_keeps_its_meaning():
    cube = qxr.open_dataset(FIXTURES / "format_1_cube.nc")
    assert cube.avf.invert_q().q.values == pytest.approx([10, 40], rel=0.01)
    estimate = qxr.open_dataset(FIXTURES / "format_1_estimate.zarr")
    assert estimate.q.values == pytest.approx([10, 40], rel=0.01)
    assert estimate.trusted.dtype == bool
    assert estimate.flag.flag_meanings.split()[:2] == ["no_data", "not_converged"]


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("opener", [qxr.open_dataset, xr.load_dataset])
def test_stored_gathers_keep_what_was_done_to_them(tmp_path, version, opener):
    stored = opener(FIXTURES / f"format_{version}_gathers.nc")
    assert stored.qxr_format == version
    qxr.save(stored, tmp_path / "again.zarr")
    for gathers in (stored, qxr.open_dataset(tmp_path / "again.zarr")):
        with pytest.raises(qxr.InputError, match="flattened already"):
            gathers.avo.nmo(2000)
        with pytest.raises(qxr.InputError, match="had correct_spreading already"):
            gathers.avo.correct_spreading(2000)


def test_a_newer_format_is_refused(tmp_path):
    xr.Dataset(attrs={"qxr_format": 3}).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(qxr.InputError, match="upgrade"):
        qxr.open_dataset(tmp_path / "a.nc")


def test_format_1_results_are_still_taken_as_inputs():
    survey, estimate, tiles, model = (
        qxr.open_dataset(FIXTURES / f"format_1_{name}.nc")
        for name in ("survey", "interval_q", "tiles", "model")
    )
    np.testing.assert_allclose(tiles.avf.from_tiles().amplitude, survey.amplitude, atol=1e-6)
    assert "usable" not in estimate
    deep = {"crossline": 2, "time": slice(0.95, 1.1)}  # the base, under Q = 12
    restored = survey.avf.compensate(estimate).amplitude
    assert restored.sel(deep).std() > 2 * survey.amplitude.sel(deep).std()
    assert model.avo.reflectivity(0).rpp.real.values.item() == pytest.approx(1 / 9, abs=1e-3)


def test_released_segy_still_opens_on_angle():
    assert list(qxr.open_dataset(FIXTURES / "format_1_angles.sgy").angle) == [5, 25]

"""Maps that are saved for other programs, and come back by mistake."""

import numpy as np
import pytest
import xarray as xr

import qxr


@pytest.fixture
def rotated():
    lines = xr.Dataset(coords={"inline": np.arange(12), "crossline": np.arange(12)})
    x, y = 20.0 * lines.crossline - 15.0 * lines.inline, 15.0 * lines.crossline + 20 * lines.inline
    return lines.assign_coords(cdp_x=6e5 + x, cdp_y=6e6 + y)


@pytest.mark.parametrize("suffix", [".csv", ".zmap"])
def test_a_map_of_q_is_not_taken_for_milliseconds(tmp_path, rotated, suffix):
    qxr.save(rotated.assign(q=70.0 + rotated.inline + rotated.crossline), tmp_path / f"a{suffix}")
    with pytest.raises(qxr.InputError, match="map of q"):
        qxr.read_horizon(tmp_path / f"a{suffix}", like=rotated)


def test_a_rotated_map_that_its_gaps_would_empty_is_warned_of(tmp_path, rotated):
    picks = (1.5 + 0 * rotated.inline).where(rotated.crossline % 2 == 0)
    with pytest.warns(UserWarning, match="of horizon is kept"):
        qxr.save(rotated.assign(horizon=picks), tmp_path / "a.zmap")


def test_picks_on_other_inlines_are_warned_of():
    survey = qxr.example_survey(2, 3)
    with pytest.warns(UserWarning, match="shares no inline"):
        qxr.extract(survey, survey.horizon.assign_coords(inline=[7, 8]))

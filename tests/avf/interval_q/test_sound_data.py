"""The checks leave estimates on sound data as a release gave them."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.support import sound

RELEASED = json.loads((Path(__file__).parents[2] / "fixtures/sound_estimates.json").read_text())


@pytest.mark.parametrize("name", sound.ESTIMATES)
def test_values_stay_within_a_fraction_of_their_error_and_stay_trusted(name):
    now, then = sound.figures(name), {key: np.array(v, float) for key, v in RELEASED[name].items()}
    moved = (now["inverse_q"] - then["inverse_q"]) / then["inverse_q_std"]
    assert np.sqrt(np.nanmean(moved**2)) < 0.5
    assert (now["trusted"] * then["trusted"]).sum() >= 0.9 * then["trusted"].sum()

"""What the commands say of an estimate."""

import re

import pytest

from qxr.cli.summary import verdict
from tests.support.scenes import pair


def test_the_median_q_is_not_that_of_the_values_that_noise_pushed_up():
    fit = pair(200, noise=0.04, count=600).avf.interval_q([0.5, 0.9])
    assert fit.q.where(fit.trusted).median() < 140
    said = verdict(fit.drop_vars("usable").chunk())
    assert int(re.search(r"median Q of (\d+)", said)[1]) == pytest.approx(200, rel=0.15)
    assert said.startswith(f"{int(fit.usable.sum())} of 600 estimates are usable")

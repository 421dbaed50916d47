"""What the commands say of an estimate."""

import re

import pytest

from qxr.cli.summary import verdict
from tests.support import geology, stacks
from tests.support.scenes import pair


def test_the_median_q_is_not_that_of_the_values_that_noise_pushed_up():
    fit = pair(200, noise=0.04, count=600).avf.interval_q([0.5, 0.9])
    assert fit.q.where(fit.trusted).median() < 140
    said = verdict(fit.drop_vars("usable").chunk())
    assert int(re.search(r"median Q of (\d+)", said)[1]) == pytest.approx(200, rel=0.15)
    assert said.startswith(f"{int(fit.usable.sum())} of 600 estimates are usable")


def test_a_field_is_summed_up_by_intervals_with_their_errors():
    line = stacks.line(stacks.beds(), geology.loss_of([1000, 50], [0, 2]))
    said = verdict(stacks.with_noise(line, "white", level=0.002).avf.q_field().chunk())
    rows = re.findall(r"to +([\d.]+) s: 1/Q = ([-\d.]+) ± ([\d.]+), so Q is (over)?", said)
    (_, shallow, error, bound), *_, (base, deep, deep_error, deep_bound) = rows
    assert abs(float(shallow) - 1 / 1000) < 2 * float(error)
    assert abs(float(deep) - 1 / 50) < 2 * float(deep_error) < 0.015
    assert (bound, deep_bound) == ("over", "")
    assert float(base) > 3.5
    assert "median Q" not in said

"""The errors of LSSI's least squares, on systems whose noise is known to be Gaussian."""

import numpy as np

from qxr.kernels.interval_q.lssi.algebra import solve_one


def test_two_sigma_covers_95_percent_with_few_spare_values():
    f, legs = np.linspace(10, 50, 6), np.array([0.3, 0.5])
    columns = -np.pi * legs[None, :, None] * f
    noise = 0.01 * np.random.default_rng(0).normal(size=(1500, 2, 6))
    fits = [solve_one(columns[0] / 40 + n, np.ones((2, 6)), columns, 1.0) for n in noise]
    covered = np.mean([abs(fit.values - 1 / 40) < 2 * np.sqrt(fit.variance) for fit in fits])
    assert covered > 0.95


def test_a_frequency_with_no_weight_changes_nothing():
    f, legs = np.linspace(10, 50, 6), np.array([0.3, 0.5, 0.8])
    columns = -np.pi * legs[None, :, None] * f
    logs = columns[0] / 40 + 0.01 * np.random.default_rng(0).normal(size=(3, 6))
    weights = np.ones((3, 6)) * (f < 50)
    padded = solve_one(logs, weights, columns, 1.0)
    cut = solve_one(logs[:, :5], weights[:, :5], columns[..., :5], 1.0)
    np.testing.assert_allclose([padded.values, padded.variance], [cut.values, cut.variance])

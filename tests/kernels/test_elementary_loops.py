"""The polynomial logarithm agrees with the C library's."""

import numpy as np

from qxr.kernels.core import elementary_loops


def test_the_single_logarithm_is_right_to_rounding_over_the_whole_range():
    ordinary = np.r_[np.geomspace(2e-38, 3e38, 5000), np.linspace(0.5, 2, 5000)]
    values = np.r_[ordinary, 0, np.inf, np.nan].astype("f4")
    with np.errstate(divide="ignore"):
        expected = np.log(values.astype(float))
    elementary_loops.log_in_place(values)
    np.testing.assert_allclose(values, expected, rtol=3 * np.finfo("f4").eps)

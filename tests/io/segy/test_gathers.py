"""Gathers in files: repeated offsets, offsets from positions, scales, and never two as one."""

import numpy as np
import pytest
import xarray as xr

import qxr
from tests.support import forward
from tests.support.segy_files import write

OFFSET = np.arange(100, 1201, 100)
GRADIENTS = np.array([-0.2, 0.1, 0.3, -0.1])
strict = pytest.mark.filterwarnings("error")


def flat(offset, gradient):
    """Constant in time at 0.8 s, where sin²θ is that of 2400 m/s."""
    sin2 = offset**2 / (offset**2 + 1920.0**2)
    return np.outer(0.1 + gradient * sin2, np.ones(250))


def gradients(ds):
    fit = ds.avo.to_angle(2400, range(5, 25, 5)).avo.shuey().sel(time=0.8, method="nearest")
    return fit.gradient.values.ravel()


def opened(tmp_path, words, rows=slice(None), repeats=1, **options):
    offset = np.tile(OFFSET, 4 * repeats)
    each = {
        byte: np.repeat(labels, OFFSET.size * repeats) if len(labels) == 4 else labels
        for byte, labels in words.items()
    }
    data = flat(offset, GRADIENTS.repeat(OFFSET.size * repeats))
    picked = {byte: np.asarray(values)[rows] for byte, values in {37: offset, **each}.items()}
    return qxr.open_dataset(write(tmp_path / "a.sgy", data[rows], picked), **options)


@strict
@pytest.mark.parametrize(
    ("words", "rows", "repeats"),
    [
        ({189: [1, 1, 2, 2], 193: [1, 2, 1, 2]}, np.r_[0, :48], 1),
        ({21: [1, 2, 3, 4]}, slice(None), 2),
        ({21: [1, 2, 3, 4]}, np.r_[3:140, 150:288], 6),
        ({189: [1, 1, 2, 2], 21: [1, 2, 3, 4]}, slice(None), 1),
        ({9: [1, 2, 3, 4], 13: np.tile(np.arange(1, 13), 8)}, slice(None), 2),
    ],
    ids=["one repeated trace", "split spread", "sectors", "no crossline", "two cables"],
)
def test_gathers_whose_offsets_repeat_stay_apart(tmp_path, words, rows, repeats):
    ds = opened(tmp_path, words, rows, repeats)
    np.testing.assert_allclose(gradients(ds), GRADIENTS, atol=2e-3)
    qxr.save(2 * ds, tmp_path / "b.sgy", like=tmp_path / "a.sgy")
    xr.testing.assert_equal(qxr.open_dataset(tmp_path / "b.sgy").amplitude, 2 * ds.amplitude)


@pytest.mark.parametrize(
    "words", [{}, {21: [7] * 4, 181: [0, 25, 50, 75]}], ids=["no label", "one label"]
)
def test_gathers_that_no_label_parts_are_never_fitted_as_one(tmp_path, words):
    with pytest.warns(qxr.InputWarning, match="opens on 'trace'"):
        ds = opened(tmp_path, words)
    for call in (
        gradients,
        lambda ds: ds.avo.trim(),
        lambda ds: ds.assign_coords(angle=("trace", ds.offset.values / 50)).avo.shuey(),
    ):
        with pytest.raises(qxr.InputError, match="gather"):
            call(ds)


@pytest.mark.parametrize("label", ["inline", "crossline", "cdp", "shot"])
def test_traces_of_several_gathers_are_refused_by_every_method(label):
    coords = {label: ("trace", np.repeat([1, 2], 12)), "offset": ("trace", np.arange(24) * 50.0)}
    ds = forward.dataset(np.ones((24, 250)), 0.004, **coords)
    model = qxr.layers(vp=[2400, 2500], thickness=[500])
    for call in (
        gradients,
        lambda ds: ds.avf.interval_q(model=model),
        lambda ds: ds.avf.fst([20]).avf.balance(0.5),
    ):
        with pytest.raises(qxr.InputError, match=f"as {label} shows"):
            call(ds)


def test_a_gather_along_two_dimensions_is_refused():
    offset = (("cable", "channel"), np.arange(24.0).reshape(2, 12) * 50)
    ds = forward.dataset(np.ones((2, 12, 250)), 0.004, ("cable", "channel", "time"), offset=offset)
    with pytest.raises(qxr.InputError, match="stack"):
        gradients(ds)
    assert gradients(ds.stack(slot=["cable", "channel"]).reset_index("slot")).size == 1


POSITIONS = {
    21: [1, 2, 3, 4],
    73: 9000 - np.tile(OFFSET, 4) * 3 // 10,
    81: 9000 + np.tile(OFFSET, 4) * 3 // 10,
    77: [5000] * 4,
    85: 5000 + np.tile(OFFSET, 4) * 8 // 10,
}


@strict
def test_offsets_come_from_positions_if_their_word_is_empty(tmp_path):
    ds = opened(tmp_path, {**POSITIONS, 37: [0] * 4})
    np.testing.assert_array_equal(ds.offset, OFFSET)
    np.testing.assert_allclose(gradients(ds), GRADIENTS, atol=2e-3)


def test_an_offset_word_is_checked_against_positions_and_takes_a_scale(tmp_path):
    words = {**POSITIONS, 37: 10 * np.tile(OFFSET, 4)}
    with pytest.warns(qxr.InputWarning, match=r"\(37, 0.1\)"):
        opened(tmp_path, words)
    with np.testing.assert_no_warnings():
        ds = opened(tmp_path, words, headers={"offset": (37, 0.1)})
    np.testing.assert_array_equal(ds.offset, OFFSET)
    qxr.save(ds.isel(offset=[1, 2]), tmp_path / "b.sgy", like=tmp_path / "a.sgy")
    assert (
        qxr.open_dataset(tmp_path / "b.sgy", headers={"offset": (37, "int32", 0.1)}).offset[0]
        == 200
    )


@strict
def test_repeated_angles_in_hundredths_of_a_degree_are_fitted(tmp_path):
    angle = np.tile([5, 12.5, 20, 27.5], 4)
    data = np.outer(0.1 + np.repeat([-0.2, 0.3], 8) * np.sin(np.radians(angle)) ** 2, np.ones(50))
    path = write(tmp_path / "a.sgy", data, {21: np.repeat([1, 2], 8), 233: (angle * 100).round()})
    with pytest.raises(qxr.InputError, match=r"\(233, 0.01\)"):
        qxr.open_dataset(path, headers={"angle": 233}).avo.shuey()
    fit = qxr.open_dataset(path, headers={"angle": (233, 0.01)}).avo.shuey()
    np.testing.assert_allclose(fit.gradient[:, 9], [-0.2, 0.3], atol=1e-5)

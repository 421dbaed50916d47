"""Readings of a VSP's headers, judged by its traces."""

import warnings

import numpy as np
import pytest
import segyio
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import qxr
from qxr.cli import summary
from tests.support.segy_files import write

pytestmark = pytest.mark.filterwarnings("error::qxr.InputWarning")

FOOT = 0.3048
DEPTH = FOOT * np.arange(2000, 5001, 150)
OFFSET, SPEED, Q = 500 * FOOT, 2500.0, 60.0
SAYS_VSP = b"C01 VSP".ljust(3200)


def waves(distance, speed=SPEED, q=Q, peak=30, seed=0):
    """Ricker wavelets at 4 ms, after this far in uniform rock."""
    f, time = np.fft.rfftfreq(1024, 0.004), np.asarray(distance)[:, None] / speed
    path = np.exp(-np.pi * f * time / q - 2j * np.pi * f * time)
    traces = np.fft.irfft((f / peak) ** 2 * np.exp(-((f / peak) ** 2)) * path)[:, :400]
    noise = 1e-3 * np.random.default_rng(seed).normal(size=traces.shape)
    return traces / abs(traces).max(axis=1, keepdims=True) + noise


def opened(folder, traces, words, text=b"\x40" * 3200, binary=None, **options):
    words = {byte: np.rint(values) for byte, values in words.items()}
    path = write(folder / "a.sgy", traces, words, text=text, binary=binary)
    return qxr.open_dataset(path, **options)


def answers(vsp):
    return qxr.first_breaks(vsp).compute(), vsp.avf.vsp_q([600, 1600]).compute().q.item()


@given(
    unit=st.sampled_from([1, FOOT]),
    scalar=st.sampled_from([-100, -1000]),
    heights=st.sampled_from(["depths", "minus depths", "on land", "on a mountain", "named"]),
    offsets=st.sampled_from(["word", "positions", "about the origin"]),
    components=st.sampled_from(["one", "coded", "byte 25", "named", "in turn"]),
    order=st.sampled_from(["down", "up", "by component"]),
    byte_order=st.sampled_from("<>"),
)
@settings(max_examples=20, deadline=None, derandomize=True)
def test_one_vsp_in_any_layout_gives_one_answer_and_does_after_saving(
    tmp_path_factory, unit, scalar, heights, offsets, components, order, byte_order
):
    folder, ray = tmp_path_factory.mktemp("vsp"), np.hypot(DEPTH, OFFSET)
    parts = [0.5 * waves(ray, 1300, 30, 15, 1), waves(ray), 0.3 * waves(ray, 1300, 30, 15, 2)]
    parts = parts[1:2] if components == "one" else parts
    level, part = np.divmod(np.arange(DEPTH.size * len(parts)), len(parts))
    rows = np.lexsort({"down": (level,), "up": (-level,), "by component": (part,)}[order])
    level, part = level[rows], part[rows]
    depth, surface = DEPTH[level], {"on land": 900, "on a mountain": 2500}.get(heights, 0)
    lengths = {"depths": {41: depth}, "named": {53: -depth}}.get(heights, {41: surface - depth})
    words = {byte: -scalar * v / unit for byte, v in {**lengths, 45: surface}.items()}
    words |= {69: scalar, 71: -100}
    words |= {
        "word": {37: OFFSET / unit},
        "positions": {73: 70_000, 81: 70_000 + 100 * OFFSET / unit},
        "about the origin": {77: -100 * OFFSET / unit},
    }[offsets]
    words |= {
        "coded": {29: np.array([14, 12, 13])[part]},
        "byte 25": {25: part + 1},
        "named": {233: part + 1},
    }.get(components, {})
    headers = {"receiver_depth": 53} if heights == "named" else {}
    headers |= {"component": 233} if components == "named" else {}
    path = write(
        folder / "a.sgy",
        np.array(parts)[part, level],
        {byte: np.rint(values) for byte, values in words.items()},
        order=byte_order,
        binary={3255: 1 if unit == 1 else 2},
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The traces at one level|Offsets are rounded")
        vsp = qxr.open_dataset(path, headers=headers)
        qxr.save(vsp, folder / "b.sgy", progress=False)
    again = qxr.open_dataset(folder / "b.sgy")
    assert again.sizes == vsp.sizes
    assert ("tvdss" in again.coords) == ("tvdss" in vsp.coords)
    for ds in (vsp, again):
        picks, q = answers(ds)
        np.testing.assert_allclose(ds.receiver_depth, DEPTH, atol=0.011)
        np.testing.assert_allclose(ds.offset, OFFSET, atol=0.5)
        np.testing.assert_allclose(picks, ray / SPEED, atol=3e-4)
        assert q == pytest.approx(Q, rel=0.03)


def test_repeated_shots_stay_repeats_and_may_have_components(tmp_path):
    depth = DEPTH.repeat(3)
    assert (
        "repeat" in opened(tmp_path, waves(depth), {41: -depth, 25: np.resize([1, 2, 3], 63)}).dims
    )
    depth, is_shear = DEPTH.repeat(4), np.resize([True, False], 4 * DEPTH.size)[:, None]
    with pytest.warns(qxr.InputWarning, match="take component 2"):
        vsp = opened(tmp_path, np.where(is_shear, waves(depth, 1300), waves(depth)), {41: -depth})
    assert (vsp.sizes["repeat"], vsp.sizes["component"]) == (2, 2)


@pytest.mark.parametrize(
    "stray",
    [
        {37: 10 * DEPTH},
        {181: 65536 * np.arange(DEPTH.size)},
        {193: np.arange(DEPTH.size) // 4},
        {21: np.arange(DEPTH.size)},
    ],
)
def test_stray_words_do_not_hide_a_vsp_and_a_sloping_sea_floor_is_none(tmp_path, stray):
    words = {41: -10 * DEPTH, 69: -10, **stray}
    np.testing.assert_allclose(opened(tmp_path, waves(DEPTH), words).receiver_depth, DEPTH, 1e-4)
    with warnings.catch_warnings(action="ignore"):
        assert "receiver_depth" not in opened(tmp_path, waves(2 * DEPTH, 1500), words).dims


def test_a_walkaway_opens_with_its_offsets(tmp_path):
    depth, offset = np.tile(DEPTH[10:16], 5), np.repeat(300 * np.arange(1, 6), 6)
    vsp = opened(tmp_path, waves(np.hypot(depth, offset)), {41: -depth, 37: offset}, SAYS_VSP)
    np.testing.assert_array_equal(vsp.offset, np.tile(300 * np.arange(1, 6), (6, 1)))


def test_a_well_above_sea_level_is_not_turned_over(tmp_path):
    with pytest.warns(
        qxr.InputWarning, match="depths at byte 41 .*: the first breaks would get earl"
    ):
        vsp = opened(tmp_path, waves(DEPTH), {41: 3000 - DEPTH})
    np.testing.assert_allclose(vsp.tvdss, DEPTH - 3000, atol=0.5)
    depth = 10 + 50 * np.arange(30)  # from a wellhead 15 m above the source's ground
    vsp = opened(tmp_path, waves(np.hypot(depth - 15, 90)), {41: 400 - depth, 45: 385, 37: 90})
    np.testing.assert_allclose(vsp.tvdss, depth - 400)


def test_words_that_take_the_scalar_of_elevations_are_found_out(tmp_path):
    tenths = {37: 10 * DEPTH, 41: 10 * DEPTH, 69: -10}
    with pytest.warns(qxr.InputWarning, match="read from byte 37, scaled by byte 69"):
        vsp = opened(tmp_path, waves(DEPTH), tenths, headers={"receiver_depth": 37})
    np.testing.assert_allclose(vsp.receiver_depth, DEPTH, atol=0.06)
    qxr.save(vsp, tmp_path / "b.sgy", like=tmp_path / "a.sgy")
    scale = np.where(np.arange(DEPTH.size) // 3 == 2, 100, 1)
    words = {41: -DEPTH * scale, 37: 120 * scale, 69: -scale}
    with pytest.warns(qxr.InputWarning, match="come too soon"):
        assert opened(tmp_path, waves(np.hypot(DEPTH, 120)), words).offset == 120


def test_depths_that_no_reading_gives_are_refused_with_the_words_to_choose_from(tmp_path):
    words = {41: -10 * DEPTH, 233: DEPTH}
    with pytest.raises(qxr.InputError, match=r"25,0\d\d m/s.*byte 233 runs from 610 to 1524"):
        opened(tmp_path, waves(DEPTH), words)
    vsp = opened(tmp_path, waves(DEPTH), words, headers={"receiver_depth": (41, 0.1)})
    np.testing.assert_allclose(vsp.receiver_depth, DEPTH, atol=0.06)
    with pytest.warns(qxr.InputWarning, match="speaks of a VSP.*byte 233 runs"):
        opened(tmp_path, waves(DEPTH), {233: DEPTH}, SAYS_VSP)
    with pytest.raises(qxr.InputError, match="no source is so far"):
        opened(tmp_path, waves(DEPTH), {41: -DEPTH, 37: 6_000_000})


def test_aligned_traces_say_nothing_of_the_depths(tmp_path):
    vsp = opened(tmp_path, waves(500 + DEPTH / 200), {41: -DEPTH})
    assert "(elevations at byte 41, below sea level)" in summary.describe(vsp)


def test_an_uncorrelated_sweep_is_warned_of_unless_it_is_longer_than_the_traces(tmp_path):
    with pytest.warns(qxr.InputWarning, match="not been correlated"):
        opened(tmp_path, waves(DEPTH), {41: -DEPTH}, binary={3237: 1000, 3249: 1})
    opened(tmp_path, waves(DEPTH), {41: -DEPTH}, binary={3237: 12000, 3249: 1})


def test_a_saved_component_keeps_its_code_and_a_lost_gauge_is_warned_of(tmp_path):
    vsp = xr.Dataset(
        {"amplitude": (("receiver_depth", "time"), waves(DEPTH))},
        {"receiver_depth": DEPTH, "time": 0.004 * np.arange(400), "component": "inline"},
    )
    with pytest.warns(qxr.InputWarning, match="no gauge_length"):
        qxr.save(vsp.assign_coords(gauge_length=10.0), tmp_path / "b.sgy")
    with segyio.open(tmp_path / "b.sgy", ignore_geometry=True) as file:
        assert (file.header[0][29], file.bin[3229]) == (14, 1)
    assert qxr.open_dataset(tmp_path / "b.sgy").component == "inline"

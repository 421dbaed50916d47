"""VSPs in SEG-Y, by the standard's words."""

import numpy as np
import pytest
import segyio
import xarray as xr

import qxr
from tests.support import boreholes
from tests.support.segy_files import numbered, write

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

DEPTH = np.array([1230.5, 1200.0, 1215.2, 1245.7, 1400.0])
ORDER = np.argsort(DEPTH)
FIELD = segyio.TraceField
ELEVATION, SCALAR = int(FIELD.ReceiverGroupElevation), int(FIELD.ElevationScalar)
SURFACE, SOURCE_DEPTH = int(FIELD.SourceSurfaceElevation), int(FIELD.SourceDepth)


def opened(folder, words, count=5, binary=None, **options):
    return qxr.open_dataset(
        write(folder / "a.sgy", numbered(count), words, binary=binary), **options
    )


@pytest.mark.parametrize(
    ("headers", "options"),
    [
        ({ELEVATION: -10 * DEPTH, SCALAR: -10}, {}),
        ({ELEVATION: 10 * DEPTH, SCALAR: -10, 9: [1, 2, 3, 4, 5], 13: 1}, {}),
        ({ELEVATION: 15000 - 10 * DEPTH, SURFACE: 15000, SCALAR: -10}, {}),
        ({ELEVATION: 10 * DEPTH, SURFACE: 13000, SCALAR: -10}, {}),
        ({ELEVATION: 15000 - 10 * DEPTH, 53: 15000, SCALAR: -10}, {}),
        ({ELEVATION: -10 * DEPTH, SURFACE: 3500, SCALAR: -10}, {"headers": {"receiver_depth": 41}}),
        ({37: 10 * DEPTH}, {"headers": {"receiver_depth": (37, 0.1)}}),
        ({53: -10 * DEPTH, SCALAR: -10}, {"headers": {"receiver_depth": 53}}),
    ],
)
def test_levels_in_any_order_open_on_their_depths(tmp_path, headers, options):
    ds = opened(tmp_path, headers, **options)
    assert ds.amplitude.dims == ("receiver_depth", "time")
    np.testing.assert_allclose(ds.receiver_depth, DEPTH[ORDER])
    np.testing.assert_array_equal(ds.amplitude[:, 0], ORDER)
    assert "offset" not in ds.coords
    qxr.save(2 * ds, tmp_path / "b.sgy", like=tmp_path / "a.sgy")
    xr.testing.assert_equal(qxr.open_dataset(tmp_path / "b.sgy", **options), 2 * ds)


def test_components_repeats_dead_levels_and_monitors(tmp_path):
    shots = np.repeat([1, 2, 3, 4, 5], 3)
    depth = np.repeat([900, 800, 900, 700, 1000], 3) * np.tile([0, 1, 1], 5)
    codes = np.r_[np.tile([9, 14, 12], 4), 9, 2, 2]
    ds = opened(tmp_path, {9: shots, 29: codes, ELEVATION: -depth}, 15)
    assert ds.amplitude.dims == ("receiver_depth", "repeat", "component", "time")
    assert ds.component.values.tolist() == ["vertical", "inline"]
    first = ds.isel(time=0).sel(component="vertical")
    nan = np.nan
    np.testing.assert_array_equal(first.amplitude, [[11, nan], [5, nan], [2, 8], [nan, nan]])
    np.testing.assert_array_equal(first.monitor, first.amplitude - 2)
    np.testing.assert_array_equal(first.shot.sel(receiver_depth=900), [1, 3])


def test_a_slanted_hole_in_feet_has_both_depths_and_its_offsets(tmp_path):
    along = np.arange(1000, 1500, 100)
    headers = {
        ELEVATION: -0.8 * along,
        233: along,
        SOURCE_DEPTH: 20,
        73: 5000,
        81: 5100 + 0.6 * along,
    }
    ds = opened(tmp_path, headers, binary={3255: 2}, headers={"receiver_depth": 233})
    found = np.array([ds.receiver_depth, ds.tvdss, ds.offset]) / 0.3048
    np.testing.assert_allclose(found, [along, 0.8 * along, 100 + 0.6 * along])
    assert ds.source_depth == pytest.approx(20 * 0.3048)
    with pytest.raises(qxr.InputError, match="slanted hole"):
        qxr.save(ds, tmp_path / "b.sgy")


@pytest.mark.parametrize(
    ("word", "offset"), [(300 + 0 * DEPTH, 300), (np.hypot(DEPTH, 300), 300), (DEPTH + 25, 0)]
)
def test_the_offset_word_may_be_the_slant_distance_or_the_depth(tmp_path, word, offset):
    ds = opened(tmp_path, {ELEVATION: -10 * DEPTH, SCALAR: -10, 37: np.rint(word)})
    np.testing.assert_allclose(ds.coords.get("offset", 0), offset, atol=3)


@pytest.mark.parametrize(
    "headers",
    [
        {9: 1, 13: np.arange(1, 41), 37: 50 * np.arange(40), ELEVATION: 300 + 9 * np.arange(40)},
        {21: np.arange(1, 41), 181: 50 * np.arange(40), ELEVATION: -900 - 9 * np.arange(40)},
        {21: np.arange(1, 41), ELEVATION: 300 + np.arange(40) % 7},
        {21: np.arange(1, 41), ELEVATION: -900 - 9 * np.arange(40)},
        {9: 1, 13: np.arange(1, 41), ELEVATION: 300 + np.arange(40) ** 2},
        {21: 7, 181: 500, 37: 50 * np.arange(40), ELEVATION: 300 + 5 * np.arange(40)},
        {9: np.arange(1, 41), 73: 50 * np.arange(40), 81: 900, ELEVATION: -900 - np.arange(40) % 3},
        {9: 1, 13: np.arange(1, 41), 37: 10 * np.arange(40), ELEVATION: 300 + 5 * np.arange(40)},
    ],
)
def test_a_survey_over_hills_or_a_sloping_sea_floor_is_no_vsp(tmp_path, headers):
    assert "receiver_depth" not in opened(tmp_path, headers, 40).coords


@pytest.mark.filterwarnings("default::UserWarning", "error::qxr.InputWarning")  # not matplotlib's
def test_the_command_gives_each_intervals_q(tmp_path, capsys):
    from qxr.cli import main

    vsp, logs = boreholes.survey(0)[0].assign_coords(source_depth=5.0), boreholes.well(0)
    qxr.save(vsp, tmp_path / "vsp.sgy")
    again = qxr.open_dataset(tmp_path / "vsp.sgy")
    np.testing.assert_allclose(again.amplitude, vsp.amplitude, rtol=1e-6)
    assert again.source_depth == 5
    logs.to_dataframe().to_csv(
        tmp_path / "well.csv", header=["VP (m/s)", "RHOB (kg/m3)"], index_label="MD (m)"
    )
    paths = [str(tmp_path / name) for name in ("vsp.sgy", "q.csv", "well.csv", "q.png")]
    with pytest.raises(SystemExit, match="0"):
        main(
            [
                "vsp-q",
                *paths[:2],
                "--depths",
                "800,1500,1700,2400",
                "--well",
                paths[2],
                "--plot",
                paths[3],
            ]
        )
    assert "1500 to 1700 m: 1/Q = 0.0" in capsys.readouterr().out
    table = np.genfromtxt(paths[1], delimiter=",", names=True)
    np.testing.assert_allclose(table["q"], boreholes.Q, rtol=0.05)

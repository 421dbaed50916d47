"""Pictures show the values that they were given, and say what they leave out."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import qxr

RANDOM = np.random.default_rng(0)
PLACES = {"inline": [1, 2, 3], "crossline": np.arange(10, 20)}
TIME = np.arange(50) * 0.004
TRACES = xr.DataArray(RANDOM.normal(size=(3, 10, 50)), {**PLACES, "time": TIME}, name="amplitude")
MAP = xr.DataArray(RANDOM.uniform(0.01, 0.05, (3, 10)), PLACES)
CUBE = (TRACES * xr.DataArray([4, 1, 2], {"frequency": [60, 15, 30]})).rename("spectrum")


@pytest.fixture(autouse=True)
def _render_and_close():
    yield
    for number in plt.get_fignums():
        plt.figure(number).savefig(io.BytesIO(), format="raw", dpi=20)
    plt.close("all")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize(
    "thing",
    [
        TRACES,
        CUBE.sel(frequency=15),
        CUBE,
        xr.Dataset({"centroid": TRACES, "slope": TRACES}),
        xr.Dataset(dict.fromkeys(("inverse_q", "inverse_q_std", "loss"), abs(TRACES))),
    ],
    ids=["traces", "band", "blend", "attributes", "field"],
)
def test_horizons_lie_at_their_picks_on_every_kind_of_section(thing):
    sparse = MAP.isel(crossline=slice(None, None, -2))
    horizons = {r"$\top{$": sparse, "_flat": 0.1, "deep": 2.0, "away": MAP.sel(inline=[1])}
    ax = qxr.plot(thing, horizons=horizons).axes[0]
    line = ax.lines[0]
    np.testing.assert_array_equal(line.get_xdata(), MAP.crossline)
    np.testing.assert_array_equal(line.get_ydata(), MAP.sel(inline=2).where(MAP.crossline % 2))
    assert line.get_markevery() == [False, True] * 5
    assert legend(ax)[1:] == ["_flat", "deep (outside these times)", "away (no pick here)"]
    assert ax.get_ylim() == pytest.approx((0.198, -0.002))


def test_horizons_come_in_any_form_and_need_a_section():
    assert legend(qxr.plot(TRACES, horizons=[MAP, MAP, 0.1]).axes[0]) == [
        "horizon",
        "horizon 2",
        "0.1 s",
    ]
    assert legend(qxr.plot(TRACES, horizons=xr.Dataset({"a": MAP, "b": MAP})).axes[0]) == ["a", "b"]
    with pytest.raises(qxr.InputError, match="no time axis"):
        qxr.plot(MAP, horizons=0.1)
    with pytest.raises(qxr.InputError, match="in seconds"):
        qxr.plot(TRACES, horizons=100)


@pytest.mark.parametrize("name", ["q", "qp"])
def test_q_is_drawn_as_its_reciprocal(name):
    q = (1 / MAP).where(MAP.crossline > 10, 40_000).rename(name)
    mesh = qxr.plot(q).axes[0].collections[-1]
    np.testing.assert_allclose(mesh.get_array(), 1 / q)
    assert mesh.get_clim() == pytest.approx((0, MAP[:, 1:].max().item()))


def test_flagged_q_is_grey():
    fit = xr.Dataset({"q": 1 / MAP, "inverse_q": MAP, "usable": MAP > 0.02})
    grey, coloured = qxr.plot(fit, variable="q").axes[0].collections
    np.testing.assert_array_equal(grey.get_array().mask, fit.usable)
    np.testing.assert_array_equal(coloured.get_array().mask, ~fit.usable)


@pytest.mark.parametrize("array", [MAP, MAP - 0.03, TRACES[1], abs(TRACES[1])])
def test_a_wild_value_sets_no_scale_and_the_bar_shows_it(array):
    wild = array.copy()
    wild[1, 1] = 1e20
    mesh = qxr.plot(wild).axes[0].collections[-1]
    assert 0.5 * array.max() < mesh.get_clim()[1] <= abs(array).max()
    assert mesh.colorbar.extend in ("max", "both")


def test_a_tame_map_is_not_clipped():
    assert qxr.plot(MAP).axes[0].collections[-1].colorbar.extend == "neither"


def test_a_title_names_every_cut_and_a_users_coordinates():
    array = TRACES.expand_dims(vintage=["old", "new"], draw=5).assign_coords(well="A", cdp_x=1.0)
    title = qxr.plot(array).axes[0].get_title()
    assert all(part in title for part in ("vintage new", "draw index 2", "inline 2", "well A"))
    assert "cdp_x" not in title


def test_a_models_cases_are_all_drawn_or_named():
    vp = xr.DataArray([2500, 2700], {"case": ["gas", "oil"]})
    model = qxr.layers(vp=[2000, vp + xr.DataArray([0, 1, 2], dims="draw")], thickness=[100])
    ax = qxr.plot(model.transpose("draw", "case", "layer")).axes[0]
    assert legend(ax) == ["case gas", "case oil"]
    assert [line.get_xdata()[-1] for line in ax.lines] == [2501, 2701]
    assert "draw index 1" in ax.get_title()


def test_a_maps_crossplot_has_the_whole_map():
    dots = qxr.plot(xr.Dataset({"intercept": MAP, "gradient": -MAP})).axes[0].collections[0]
    np.testing.assert_array_equal(dots.get_offsets()[:, 0], MAP.values.ravel())


def test_a_small_gather_is_wiggles_on_one_scale():
    gather = TRACES[:, 0].rename(inline="angle").assign_coords(angle=[10, 20, 30])
    drawn = [line.get_xdata() for line in qxr.plot(gather).axes[0].lines]
    np.testing.assert_allclose(drawn, gather.angle + 10 * gather / abs(gather).max())


@pytest.mark.parametrize("cube", [CUBE, CUBE.isel(time=5, drop=True)], ids=["section", "map"])
def test_three_frequencies_blend_from_red_to_blue_on_one_scale(cube):
    ax = qxr.plot(cube).axes[0]
    red, green, blue, _ = ax.collections[0].get_array().reshape(-1, 4).T
    np.testing.assert_allclose(green, np.minimum(2 * red, 1))
    np.testing.assert_allclose(blue, np.minimum(4 * red, 1))
    assert legend(ax) == ["15 Hz", "30 Hz", "60 Hz"]


def test_a_dataset_with_no_picture_of_its_own_has_a_panel_for_each_variable():
    figure = qxr.plot(xr.Dataset({"amplitude": MAP, "centroid": 2 * MAP, "slope": 3 * MAP}))
    for k, ax in enumerate(figure.axes[:3], 1):
        np.testing.assert_array_equal(ax.collections[0].get_array(), k * MAP)


def test_dispersion_is_drawn_for_the_layer_that_has_it():
    model = qxr.layers(vp=[2900] * 3, vs=1620, rho=2170)
    patches = {"permeability": 5e-13, "patch_radius": 0.1, "frequency": [1, 10, 100]}
    rock = qxr.substitute(model, porosity=0.3, saturation=[0, 0, 0.1], **patches)
    velocity, loss = qxr.plot(rock).axes
    np.testing.assert_array_equal(velocity.lines[0].get_ydata(), rock.vp[2])
    np.testing.assert_array_equal(loss.lines[0].get_ydata(), 1 / rock.qp[2])
    assert "layer 2" in velocity.get_title()


def test_a_dead_middle_line_is_passed_over():
    survey = qxr.example_survey(3, 20).compute()
    survey = survey.where(survey.inline != 2).assign_coords(live=survey.inline != 2)
    assert "inline 1" in qxr.plot(survey[["amplitude"]]).axes[0].get_title()

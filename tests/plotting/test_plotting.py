"""Pictures: that each kind draws, the right way up, from little of a large survey."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import qxr
from tests.support.methods import METHODS, MODEL, inputs

STACK = inputs("stack")
ONE = {"inline": 1, "crossline": 1}


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def rendered(figure):
    assert isinstance(figure, Figure)
    figure.savefig(io.BytesIO(), format="raw", dpi=30)
    return figure.axes[0]


CHIEF = ("fst", "extract", "invert_q", "interval_q pool", "q_field", "compensate", "fatti")
"""One method of each family. Every method's pictures take too long to draw in each run."""


def assert_has_pictures_with_time_running_down(name):
    kind, call = METHODS[name]
    result = call(inputs(kind))
    for place in ({}, {"inline": 1}, ONE):  # the survey, a line and a trace
        ax = rendered(qxr.plot(result.isel(place)))
        assert ax.has_data()
        assert ax.get_ylabel()
        assert ax.yaxis_inverted() == (ax.get_ylabel() == "two-way time (s)")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", CHIEF)
def test_the_chief_results_have_pictures(name):
    assert_has_pictures_with_time_running_down(name)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [name for name in METHODS if name not in CHIEF])
def test_every_other_result_has_pictures(name):
    assert_has_pictures_with_time_running_down(name)


@pytest.mark.parametrize(
    ("thing", "xlabel"),
    [
        (lambda: inputs("offsets"), "offset (m)"),
        (lambda: STACK.avf.fst([20]), "crossline"),
        (lambda: STACK.avf.tiles(), "frequency (Hz)"),
        (lambda: STACK.wavelet, "time after the event (s)"),
        (lambda: (fit := STACK.avf.invert_q()).where(fit.q < 100), "crossline"),
        (lambda: STACK.horizon, "crossline"),
        (lambda: STACK.amplitude * np.nan, "crossline"),
        (lambda: MODEL, "velocity (m/s)"),
        (
            lambda: MODEL.avo.reflectivity([0, 10], waves=("rpp", "rps")),
            "angle of incidence (degrees)",
        ),
    ],
)
def test_other_things_draw_on_the_axes_given(thing, xlabel):
    figure, ax = plt.subplots()
    assert qxr.plot(thing(), ax=ax) is figure
    assert rendered(figure).get_xlabel() == xlabel


@pytest.mark.parametrize("stored_without_usable", [False, True])
def test_flagged_traces_are_grey_and_merely_weak_ones_have_colour(stored_without_usable):
    fit = STACK.avf.invert_q()
    assert (fit.usable & ~fit.trusted).any()
    fit["flag"], fit["usable"] = fit.flag.where(fit.inline > 1, 4), fit.usable & (fit.inline > 1)
    drawn = fit.drop_vars("usable") if stored_without_usable else fit
    grey, coloured = qxr.plot(drawn).axes[0].collections
    np.testing.assert_array_equal(coloured.get_array().mask, ~fit.usable)
    np.testing.assert_array_equal(grey.get_array().mask, fit.usable)


@pytest.mark.parametrize("place", [{}, {"inline": 1}], ids=["maps", "lines"])
def test_six_intervals_draw_as_six_on_one_scale_with_their_times(place):
    survey = qxr.example_survey(3, 4, 600, dt=0.004, dense=True).compute().isel(place)
    figure = qxr.plot(survey.avf.interval_q(np.linspace(0.3, 2.1, 7)))
    panels = [ax for ax in figure.axes if "layer" in ax.get_title()]
    assert len(panels) == 6
    assert "1.8 to 2.1 s" in panels[-1].get_title()
    assert len({ax.get_ylim() if place else ax.collections[-1].get_clim() for ax in panels}) == 1


def test_a_field_is_drawn_beside_its_error():
    field = qxr.example_survey(3, 40, dense=True).avf.q_field().compute()
    values, errors = qxr.plot(field).axes[:2]
    np.testing.assert_allclose(
        values.collections[-1].get_array().filled(np.nan).T, field.inverse_q[1]
    )
    np.testing.assert_allclose(
        errors.collections[-1].get_array().filled(np.nan).T, field.inverse_q_std[1]
    )


def test_the_fit_lies_on_its_data():
    data, fitted = qxr.plot(STACK.avf.invert_q().isel(ONE), data=STACK).axes[0].lines[:2]
    np.testing.assert_allclose(fitted.get_xdata(), data.get_xdata(), atol=0.002)
    assert np.abs(fitted.get_xdata()).max() > 0.06


@pytest.mark.parametrize(
    "call", [lambda ds: ds, lambda ds: ds.avf.invert_q()], ids=["section", "map"]
)
def test_a_large_lazy_survey_is_thinned_not_loaded(call):
    reads, survey = [], qxr.example_survey(400, 4, 200, dt=0.004).chunk(inline=1)
    counted = survey.amplitude.data.map_blocks(
        lambda block: reads.append(1) or block, meta=np.float32([])
    )
    rendered(qxr.plot(call(survey.assign(amplitude=survey.amplitude.copy(data=counted)))))
    assert 0 < len(reads) <= 32


def test_a_users_text_is_not_read_as_mathematics():
    array = xr.DataArray(
        [1.0, 2], dims="x", name="cost", attrs={"long_name": r"$\nonsense{ and $", "units": "$"}
    )
    assert "nonsense" in rendered(qxr.plot(array)).get_ylabel()

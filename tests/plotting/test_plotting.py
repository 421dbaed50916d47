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


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("place", [{}, {"inline": 1}, ONE], ids=["survey", "line", "trace"])
def test_every_result_has_a_picture_with_time_running_down(name, place):
    kind, call = METHODS[name]
    ax = rendered(qxr.plot(call(inputs(kind)).isel(place)))
    assert ax.has_data()
    assert ax.get_ylabel()
    assert ax.yaxis_inverted() == (ax.get_ylabel() == "two-way time (s)")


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


def test_untrusted_traces_are_grey_and_have_no_colour():
    fit = STACK.avf.invert_q()
    fit["trusted"] = fit.trusted & (fit.inline > 1)
    grey, coloured = qxr.plot(fit).axes[0].collections
    np.testing.assert_array_equal(coloured.get_array().mask, ~fit.trusted)
    np.testing.assert_array_equal(grey.get_array().mask, fit.trusted)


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

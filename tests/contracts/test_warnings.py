"""Every warning about data is an InputWarning at the caller's line, and a call gives it once."""

import inspect
import warnings

import numpy as np
import pytest
import xarray as xr

import qxr
from qxr.schema.calls import public
from tests.support.methods import inputs


def warnings_of(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    return caught


def in_milliseconds(ds):
    return ds.assign_coords(time=("time", 1000 * ds.time.values, {"units": "s"}))


CALLS = {
    "a check that every method shares": lambda: in_milliseconds(inputs("stack")).avf.tiles(),
    "a pool that several sums use": lambda: (
        inputs("stack").isel(inline=[0]).avf.interval_q([0.3, 0.7], pool={"inline": 3})
    ),
    "through xarray": lambda: inputs("stack").pipe(qxr.extract, elsewhere(inputs("stack").horizon)),
    "a field on other traces": lambda: inputs("stack").avf.compensate(
        elsewhere(inputs("stack").avf.q_field())
    ),
}


def elsewhere(side):
    return side.assign_coords(inline=side.inline + 100)


@pytest.mark.parametrize("name", CALLS)
def test_one_cause_gives_one_warning_at_the_callers_line(name):
    (warning,) = warnings_of(CALLS[name])
    assert warning.category is qxr.InputWarning
    assert issubclass(warning.category, UserWarning)
    assert warning.filename == __file__


def test_a_second_call_warns_again_even_if_the_first_was_stopped():
    ds = in_milliseconds(inputs("stack"))
    with warnings.catch_warnings(), pytest.raises(qxr.InputWarning):
        warnings.simplefilter("error", qxr.InputWarning)
        ds.avf.tiles()
    assert len(warnings_of(ds.avf.tiles)) == 1


def test_every_public_call_warns_once():
    marked = public(np.sum).__code__
    for holder in (qxr, xr.Dataset.avf, xr.Dataset.avo):
        for name, call in inspect.getmembers(holder, inspect.isfunction):
            assert name.startswith("_") or call.__code__ is marked, name

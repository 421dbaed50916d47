"""Other packages' datasets, units, and matching side inputs to a survey."""

import numpy as np
import pytest
import xarray as xr

import qxr

SURVEY = qxr.example_survey(3, 4, 250, dt=0.004).compute()
TRACES, MS = SURVEY.amplitude.values, 4 * np.arange(250)
LINES = {"inline": SURVEY.inline.values, "crossline": SURVEY.crossline.values}


def with_time(time, **attrs):
    return xr.Dataset(
        {"amplitude": (SURVEY.amplitude.dims, TRACES)}, {**LINES, "time": ("time", time, attrs)}
    )


def segysak_like(axis):
    return with_time(MS.astype("f4")).rename(
        amplitude="data", inline="iline", crossline="xline", time=axis
    )


LAYOUTS = {
    "old segysak": segysak_like("twt").assign_attrs(ns=None, text="C 1", sample_rate=4.0),
    "new segysak": segysak_like("samples"),
    "mdio": with_time(MS)
    .assign(trace_mask=(tuple(LINES), np.ones((3, 4), bool)))
    .assign_attrs(attributes={"defaultVariableName": "amplitude"}),
    "mdio with units": with_time(MS * 1000, unitsV1={"time": "us"}),
    "timedelta": with_time(MS.astype("m8[ms]")),
    "milliseconds": with_time(MS, units="milliseconds"),
    "float32 seconds": with_time((MS / 1000).astype("f4")),
    "upside down": with_time(MS / 1000).isel(time=slice(None, None, -1)).transpose("time", ...),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_q_and_can_be_saved(tmp_path, name):
    before = LAYOUTS[name].copy(deep=True)
    fit = LAYOUTS[name].avf.invert_q(SURVEY.horizon, wavelet=SURVEY.wavelet)
    np.testing.assert_allclose(fit.inverse_q, SURVEY.avf.invert_q().inverse_q, atol=1e-7)
    fit.to_netcdf(tmp_path / "a.nc")
    xr.testing.assert_identical(LAYOUTS[name], before)


def test_the_real_segysak_agrees(tmp_path):
    pytest.importorskip("segysak")
    qxr.save(
        SURVEY.assign_coords(cdp_x=100.5 * SURVEY.inline + 0 * SURVEY.crossline, cdp_y=7.0),
        tmp_path / "a.sgy",
    )
    fields = {"dim_byte_fields": {"iline": 189, "xline": 193}, "extra_byte_fields": {"cdp_x": 181}}
    theirs = xr.open_dataset(tmp_path / "a.sgy", engine="sgy_engine", **fields).avf.fst([30])
    np.testing.assert_array_equal(theirs.spectrum, SURVEY.avf.fst([30]).spectrum)
    np.testing.assert_allclose(theirs.cdp_x[:, 0], 100.5 * SURVEY.inline)


def test_mdios_mask_blanks_missing_traces():
    ds = LAYOUTS["mdio"].copy(deep=True)
    ds.trace_mask[0, 0] = False
    standard = qxr.standardize(ds)
    assert (standard.amplitude.notnull() == standard.live).all()


def test_units_of_other_axes_are_converted():
    ds = xr.Dataset(
        coords={
            "offset": ("offset", [1000], {"units": "ft"}),
            "angle": ("angle", [np.pi / 6], {"units": "rad"}),
        }
    )
    standard = qxr.standardize(ds)
    assert (standard.offset.item(), standard.angle.item()) == pytest.approx((304.8, 30))
    with pytest.raises(qxr.InputError, match="cannot be turned into s"):
        qxr.standardize(with_time(MS, units="m"))


def test_a_horizon_is_matched_by_label_or_else_by_position():
    expected = SURVEY.avf.invert_q().inverse_q
    shuffled = (1000 * SURVEY.horizon.isel(crossline=[3, 1, 0]).T).assign_attrs(units="ms")
    np.testing.assert_allclose(
        SURVEY.avf.invert_q(shuffled).inverse_q, expected.where(expected.crossline != 3)
    )
    for bare in (SURVEY.horizon.drop_vars(list(LINES)), SURVEY.horizon.values):
        xr.testing.assert_equal(SURVEY.avf.invert_q(bare).inverse_q, expected)
    xr.testing.assert_equal(
        SURVEY.sel(inline=2).avf.invert_q(SURVEY.horizon).inverse_q, expected.sel(inline=2)
    )
    listed = SURVEY.stack(trace=list(LINES)).reset_index("trace")
    np.testing.assert_array_equal(
        listed.avf.invert_q(SURVEY.horizon).inverse_q, expected.values.ravel()
    )


def test_a_horizon_from_another_survey_is_refused():
    with pytest.raises(qxr.InputError, match="same survey"):
        SURVEY.avf.invert_q(SURVEY.horizon.assign_coords(inline=[7, 8, 9], crossline=[7, 8, 9, 10]))
    with pytest.raises(qxr.InputError, match="which the data lack"):
        SURVEY.avf.invert_q(xr.DataArray([0.5, 0.5], {"cdp": [1, 2]}))

"""``ds.avo.invert``, on gathers that are modelled apart from qxr."""

from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import qxr
from qxr.cli import main
from tests.support import elastic
from tests.support.checks import flags_of

ANGLES = np.arange(6, 36, 4)
ROCK, OTHER = elastic.logs(0, 0.8), elastic.logs(50)
SMOOTH = elastic.smoothed(ROCK)
GATHER = elastic.with_noise(elastic.primaries(ROCK, ANGLES), 0.1)


def error(found, rock=ROCK):
    return elastic.scores(found, rock, band=True)[:, 0]


@pytest.mark.parametrize(
    ("angles", "kind"),
    [(range(6, 36), "white"), (range(6, 36), "shared"), ([8, 20, 32], "wavelet")],
)
def test_primaries_give_the_rocks_within_their_errors(angles, kind):
    errors, covered = [], []
    for seed in range(4):
        rock = elastic.logs(seed, 0.8)
        gather = elastic.with_noise(elastic.primaries(rock, angles), 0.1, kind, seed)
        found = gather.avo.invert(elastic.logs(seed + 50), background=elastic.smoothed(rock))
        assert found.trusted
        assert found.rho_data_share < 0.5 < found.vp_vs_data_share < found.p_impedance_data_share
        errors.append(error(found, rock))
        covered.append(
            elastic.scores(found, rock, names=("p_impedance", "vp_vs", "vs", "rho"))[:, 1]
        )
    assert (np.mean(errors, axis=0) < [0.2, 0.6]).all()
    assert ((np.mean(covered, axis=0) > 0.85) & (np.mean(covered, axis=0) < 0.99)).all()


def test_copies_of_an_angle_add_no_certainty():
    few = GATHER.isel(angle=[0, 2, 4, 6, 7])
    many = few.isel(angle=np.arange(5).repeat(6))
    many = many.assign_coords(angle=many.angle + 1e-3 * np.arange(30))
    stds = [ds.avo.invert(ROCK).vp_vs_std.mean().item() for ds in (few, many)]
    assert stds[1] == pytest.approx(stds[0], rel=0.02)


def test_the_wells_beds_do_not_enter_the_result():
    upside_down = ROCK.isel(time=slice(None, None, -1)).assign_coords(time=ROCK.time)
    first, second = (GATHER.avo.invert(logs, background=SMOOTH) for logs in (ROCK, upside_down))
    xr.testing.assert_allclose(first.vp_vs, second.vp_vs, rtol=1e-6)


@pytest.mark.parametrize("hertz", [3, 6, 10])
def test_the_crossover_is_read_from_the_background(hertz):
    found = GATHER.avo.invert(OTHER, background=elastic.smoothed(ROCK, hertz))
    assert found.crossover == pytest.approx(hertz, rel=0.3)
    assert GATHER.avo.invert(OTHER, background=SMOOTH, crossover=hertz).crossover == pytest.approx(
        hertz
    )


@settings(max_examples=4)
@given(slope=st.floats(0.005, 0.02), fill=st.sampled_from([0, np.nan]))
def test_a_mute_is_left_out_and_widens_the_errors(slope, fill):
    live = GATHER.time > 1.5 + slope * GATHER.angle
    muted = GATHER.assign(amplitude=GATHER.amplitude.where(live, fill))
    found, whole = (ds.avo.invert(OTHER, background=SMOOTH) for ds in (muted, GATHER))
    assert found.trusted
    assert (elastic.scores(found, ROCK)[:, 1] > 0.85).all()
    assert found.vp_vs_std[:25].mean() > 1.2 * whole.vp_vs_std[:25].mean()


def test_long_traces_are_fitted_in_windows_that_leave_no_seam():
    rock = elastic.logs(3, 2.6, start=0.5)
    gather = elastic.with_noise(elastic.primaries(rock, [8, 20, 32]), 0.05)
    found = gather.avo.invert(rock)
    part = gather.isel(time=slice(180, 480)).avo.invert(rock).isel(time=slice(60, -60))
    assert (error(found, rock) < [0.25, 0.6]).all()
    assert abs(np.log(found.p_impedance / part.p_impedance)).max() < 0.03


def test_a_horizon_carries_the_background_from_the_well():
    steps = xr.DataArray([0, 15, -20], coords={"cdp": [4, 5, 6]})
    line = xr.concat([GATHER.amplitude.shift(time=int(k)) for k in steps], steps.cdp)
    line = line.to_dataset().assign(wavelet=GATHER.wavelet)
    horizon = 1.9 + elastic.DT * steps
    found = line.sel(cdp=[5, 6]).avo.invert(ROCK.assign_coords(cdp=4), horizon=horizon).p_impedance
    at_well = GATHER.avo.invert(ROCK).p_impedance
    for cdp in (5, 6):
        back = found.sel(cdp=cdp).shift(time=-steps.sel(cdp=cdp).item())
        assert abs(back / at_well - 1)[50:-50].max() < 0.03
    with pytest.warns(qxr.InputWarning, match="well's place"):
        line.avo.invert(ROCK, horizon=horizon)


def test_a_background_is_interpolated_along_the_survey_and_is_nan_far_beyond_its_end():
    ends = SMOOTH.assign(rho=SMOOTH.rho * xr.DataArray([1, 1.2], coords={"cdp": [0, 2]}))
    line = GATHER.assign(amplitude=GATHER.amplitude.expand_dims(cdp=[0, 1, 2]))
    found = line.avo.invert(OTHER, background=ends.sel(time=slice(None, 2.0)))
    assert (found.rho / found.rho[0]).mean("time").values == pytest.approx([1, 1.1, 1.2], rel=1e-3)
    assert found.rho.sel(time=slice(None, 2.09)).notnull().all()
    assert found.rho.sel(time=slice(2.11, None)).isnull().all()


def test_each_angle_may_have_its_own_wavelet():
    hertz = {8: 34, 20: 28, 32: 22}
    parts = [elastic.primaries(ROCK, [angle], frequency) for angle, frequency in hertz.items()]
    found = xr.concat(parts, "angle", data_vars="all").avo.invert(OTHER, background=SMOOTH)
    assert (error(found) < [0.2, 0.6]).all()


@pytest.mark.parametrize(
    ("fault", "meaning"),
    [
        (lambda a: 1000 * a, "wavelet_scale"),
        (lambda a: a / 5, "wavelet_scale"),
        (lambda a: -a.roll(time=7), "reversed_polarity"),
        (lambda a: a + 1.5 * a.copy(data=np.random.default_rng(0).permuted(a, axis=1)), "poor_fit"),
    ],
)
def test_gathers_that_cannot_be_this_rock_are_flagged(fault, meaning):
    with pytest.warns(qxr.InputWarning, match="flagged"):
        found = GATHER.assign(amplitude=fault(GATHER.amplitude)).avo.invert(ROCK)
    assert flags_of(found) == {meaning}


@pytest.mark.parametrize("seed", range(4))
def test_polarity_is_told_in_a_short_window_at_the_well_and_not_claimed_elsewhere(seed):
    rock = elastic.logs(seed, 1.2)
    short = elastic.with_noise(elastic.primaries(rock, ANGLES), 0.1).isel(time=slice(100, 175))
    assert short.avo.invert(rock).polarity == 1
    with pytest.warns(qxr.InputWarning, match="negative"):
        found = short.assign(amplitude=-short.amplitude).avo.invert(rock)
    assert found.polarity == -1
    assert short.avo.invert(OTHER, background=elastic.smoothed(rock)).polarity == 0


def test_a_wavelet_of_another_band_is_flagged_although_it_fits():
    with pytest.warns(qxr.InputWarning, match="wavelet is theirs"):
        found = GATHER.avo.invert(ROCK, wavelet=qxr.ricker(60, elastic.DT))
    assert found.misfit < 0.3
    assert flags_of(found) == {"poor_fit"}


def test_a_few_flagged_gathers_give_a_warning_too():
    gain = xr.DataArray([1, 1, 1, 4], dims="cdp")
    with pytest.warns(qxr.InputWarning, match="Some gathers"):
        found = GATHER.assign(amplitude=GATHER.amplitude * gain).avo.invert(ROCK)
    assert found.trusted.values.tolist() == [True, True, True, False]


def test_a_results_noise_can_be_given_back_and_a_level_horizon_changes_nothing():
    found = GATHER.avo.invert(ROCK)
    again = GATHER.avo.invert(ROCK, noise=found.noise, horizon=1.9)
    xr.testing.assert_allclose(again.vp_vs, found.vp_vs, rtol=0.01)


def test_beds_that_lie_half_a_period_from_the_wells_are_not_called_reversed():
    assert GATHER.assign(amplitude=GATHER.amplitude.roll(time=4)).avo.invert(ROCK).trusted


def test_a_gas_sand_that_the_well_lacks_shows_and_widens_the_errors():
    quiet = elastic.logs(2, 0.8, strength=0.8)
    sand = abs(quiet.time - 1.9) < 0.015
    gas = quiet.assign(vp=quiet.vp * (1 - 0.25 * sand), rho=quiet.rho * (1 - 0.1 * sand))
    found, wet = (
        elastic.with_noise(elastic.primaries(rock, ANGLES), 0.05)
        .avo.invert(quiet)
        .where(sand)
        .mean()
        for rock in (gas, quiet)
    )
    assert found.vp_vs_std > 1.5 * wet.vp_vs_std
    assert wet.vp_vs - found.vp_vs > 3 * found.vp_vs_std


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"logs": ROCK.drop_vars("vs")}, "predict_shear"),
        ({"logs": ROCK.rename(time="depth")}, "must be a tie"),
        ({"logs": ROCK.assign_coords(time=ROCK.time + 3)}, "covers them"),
        ({"logs": 0 * ROCK + ROCK.mean()}, "no beds"),
        ({"logs": ROCK.assign(vp=ROCK.vp / 0.3048)}, "ft/s"),
        ({"background": SMOOTH / xr.Dataset({"vp": 0.3048, "vs": 0.3048, "rho": 1})}, "ft/s"),
        ({"noise": 10}, "share"),
        ({"crossover": 500}, "under 125 Hz"),
        ({"method": "exact"}, "wavefield"),
        ({"background": SMOOTH, "horizon": 1.9}, "give it or background"),
        ({"background": SMOOTH.assign(vs=SMOOTH.vp)}, "too near"),
    ],
)
def test_bad_input_is_refused_by_its_cause(change, said):
    with pytest.raises(qxr.InputError, match=said):
        GATHER.avo.invert(**{"logs": ROCK} | change)


def sensitivities(rock, p, f, q=(np.inf, np.inf)):
    """qxr's R, and its derivatives on (3, layer, frequency)."""
    from qxr.kernels.propagation import sensitivity_loops

    layers = rock.sizes["time"]
    rows = np.vstack([np.exp(elastic.logarithms(rock)), np.outer(np.divide(1, q), np.ones(layers))])
    out = np.empty((3 * layers + 1, 2 * f.size), np.float32)
    law = -0.5j - np.log(f / 30) / np.pi
    sensitivity_loops.plane_wave(p, 2 * np.pi * f * elastic.DT, law, rows, out)
    found = out[:, : f.size] + 1j * out[:, f.size :]
    return found[-1], found[:-1].reshape(3, layers, -1)


@pytest.mark.parametrize("p", [0, 1.8e-4])
def test_derivatives_are_the_finite_differences_of_another_recursion(p):
    rock, f, q = ROCK.isel(time=slice(30)), np.array([10, 25, 40]) - 0.5j, (60, 30)
    r, derivatives = sensitivities(rock, p, f, q)
    assert r == pytest.approx(elastic.response(rock, p, f, q), rel=1e-5)
    for k, name in enumerate(elastic.NAMES):
        step = 1e-5 * (np.arange(30) == 17)
        up, down = (rock.assign({name: rock[name] * np.exp(sign * step)}) for sign in (1, -1))
        expected = (elastic.response(up, p, f, q) - elastic.response(down, p, f, q)) / 2e-5
        assert derivatives[k, 17] == pytest.approx(
            expected, abs=0.005 * float(abs(derivatives[:, 17]).max())
        )


def test_in_uniform_rock_the_derivatives_are_the_scattering_potential():
    uniform = elastic.as_logs(np.log([[3000], [1500], [2300]]).repeat(2, axis=1), [0, elastic.DT])
    angle, f = np.radians(25), np.array([5 + 0j])
    _, derivatives = sensitivities(uniform, np.sin(angle) / 3000, f)
    model = qxr.layers(vp=[3000, 3000], vs=1500, rho=2300)
    potential = model.avo.scattering(25).sensitivity.sel(parameter=["vp", "vs", "rho"]).squeeze()
    top_less_base = 1 - np.exp(-2j * np.pi * f * elastic.DT * np.cos(angle))
    expected = potential.values / (4 * np.cos(angle) ** 2) * top_less_base
    assert derivatives[:, 0, 0] == pytest.approx(expected, rel=1e-4)


@cache
def plane_waves(q):
    return elastic.with_noise(elastic.plane_waves(ROCK, ANGLES, q=(q, q), slownesses=20), 0.05)


def test_the_wavefield_sees_through_multiples_and_conversions():
    linear, whole = (
        plane_waves(np.inf).avo.invert(OTHER, background=SMOOTH, method=method)
        for method in ("linear", "wavefield")
    )
    assert whole.trusted
    assert whole.misfit < 0.6 * linear.misfit
    assert error(whole)[1] < 0.7 * error(linear)[1]
    assert (elastic.scores(whole, ROCK)[:, 1] > 0.85).all()


@pytest.mark.parametrize("method", ["linear", "wavefield"])
def test_a_loss_that_remains_is_allowed_for(method):
    known, unknown = (
        plane_waves(80).avo.invert(OTHER, background=SMOOTH.assign(qp=q), method=method)
        for q in (80, np.inf)
    )
    assert error(known)[0] < min(0.3, 0.7 * error(unknown)[0])


def test_the_wavefield_falls_back_on_primaries():
    linear, whole = (GATHER.avo.invert(ROCK, method=method) for method in ("linear", "wavefield"))
    assert flags_of(whole) == {"fell_back"}
    xr.testing.assert_equal(whole.vp_vs, linear.vp_vs)


def test_the_command_and_the_pictures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    line = GATHER.assign(amplitude=GATHER.amplitude.expand_dims(cdp=[1, 2, 3]))
    qxr.save(line, "angles.nc")
    qxr.save(ROCK, "logs.nc")
    with pytest.raises(SystemExit, match="0"):
        main(["invert", "angles.nc", "rocks.nc", "--logs", "logs.nc", "--plot", "rocks.png"])
    rocks = qxr.open_dataset("rocks.nc")
    xr.testing.assert_allclose(rocks.vp_vs, line.avo.invert(ROCK).vp_vs)
    axes = qxr.plot(rocks, data=line, layering=ROCK).axes
    well, inverted = (curve.get_xdata() for curve in axes[0].lines)
    assert well == pytest.approx((ROCK.vp * ROCK.rho).values)
    assert inverted == pytest.approx(rocks.p_impedance[1].values)
    data, _, residual = (ax.collections[0].get_array().std() for ax in axes[3:])
    assert residual < 0.15 * data
    plt.close("all")


def test_volves_gather_gives_its_wells_rocks(data):
    gather = qxr.open_dataset(data / "seismic/volve_angle_gather.sgy", headers={"angle": 37})
    gather, ties = gather.sel(angle=slice(4, 29)).compute(), data / "ties/volve"
    path = ties / "volve_path_15_9-19_A.txt"
    with pytest.warns(qxr.InputWarning):
        well = qxr.read_well(data / "wells/volve_15_9-19.csv", deviation=path, datum=25)
        tie = gather.avf.tie(well, qxr.read_checkshots(ties / "volve_checkshot_15_9_19A.txt"))
        matched = gather.avo.match_wavelet(tie)
    before, after = (
        (abs(one.diff("angle", 2)).mean("time") / one.std()).max()
        for one in (ds.amplitude.sel(time=slice(2.3, 2.8)) for ds in (gather, matched))
    )
    assert after < before  # no angle rings at a notch in its wavelet
    sample = (0.004 * (tie.well_time / 0.004).round()).rename("time")
    logged = (tie.vp * tie.rho).groupby(sample).mean()
    for gathers in (gather, matched):
        found = gathers.avo.invert(tie).squeeze()
        assert found.trusted
        assert found.wavelet_scale.item() == pytest.approx(1, abs=0.2)
        assert xr.corr(found.p_impedance.interp(time=logged.time), logged) > 0.88

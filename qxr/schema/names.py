"""The table of variable names, with the units and description that each one carries."""

from collections.abc import Hashable

SURVEY_DIMS = ("inline", "crossline", "cdp", "shot", "channel", "trace")
SURVEY_ALIASES = {"iline": "inline", "xline": "crossline"}

AXES = ("time", "lag", "frequency", "offset", "angle", "depth", "receiver_depth")
"""The coordinates that are converted to qxr's units."""

IN_DATA_UNITS = {
    "amplitude", "wavelet", "spectrum", "tiles", "reference_rms", "synthetic",
    "intercept", "gradient", "curvature", "fluid_factor", "background_scatter", "local_scatter",
    "r_ip", "r_is", "r_vp", "r_vs", "r_rho",
}  # fmt: skip
"""The variables that are in proportion to the traces, and so have their units."""

RECORDED_TIME = "time after the shot"
"""What ``time`` is in a VSP, whose waves go one way."""

NAMES: dict[str, tuple[str, str]] = {
    # Axes and geometry
    "time": ("s", "two-way time"),
    "lag": ("s", "time after the event"),
    "frequency": ("Hz", "frequency"),
    "offset": ("m", "offset"),
    "angle": ("degrees", "angle of incidence"),
    "depth": ("m", "depth"),
    "tvd": ("m", "true vertical depth"),
    "tvdss": ("m", "true vertical depth below sea level"),
    "receiver_depth": ("m", "receiver depth"),
    "source_depth": ("m", "depth of the source below the surface"),
    "surface_elevation": ("m", "height of the surface above sea level"),
    "gauge_length": ("m", "length of fibre that a channel is the mean of"),
    "repeat": ("1", "shot at the level"),
    "component": ("1", "component of the receiver"),
    "inclination": ("degrees", "inclination of the hole from vertical"),
    "azimuth": ("degrees", "azimuth"),
    "inline": ("1", "inline"),
    "crossline": ("1", "crossline"),
    "cdp": ("1", "CDP"),
    "shot": ("1", "shot"),
    "channel": ("1", "channel"),
    "trace": ("1", "trace"),
    "cdp_x": ("m", "CDP easting"),
    "cdp_y": ("m", "CDP northing"),
    "live": ("1", "trace is present"),
    "layer": ("1", "layer"),
    "interface": ("1", "interface"),
    "part": ("1", "part of the scattering potential"),
    "parameter": ("1", "model parameter"),
    # Traces and their companions
    "amplitude": ("1", "amplitude"),
    "wavelet": ("1", "wavelet"),
    "monitor": ("1", "the source, as recorded beside it"),
    "horizon": ("s", "two-way time of the horizon"),
    "seabed": ("s", "two-way time of the seabed"),
    "first_live": ("s", "time of the first sample that is not muted"),
    "last_live": ("s", "time of the last sample that is not muted"),
    "velocity": ("m/s", "RMS velocity"),
    # Time-frequency
    "spectrum": ("1", "local spectrum"),
    "frequency_low": ("Hz", "lower edge of the band"),
    "frequency_high": ("Hz", "upper edge of the band"),
    "time_resolution": ("s", "width at half height of the band's answer to a spike"),
    "resolved": ("1", "neighbours change the band by under 5%"),
    "reference_rms": ("1", "RMS of the band over the reference, before balancing"),
    "peak_frequency": ("Hz", "peak frequency"),
    "frequency_3db": ("Hz", "frequency at which the survey's spectrum has fallen by 3 dB"),
    "frequency_10db": ("Hz", "frequency at which the survey's spectrum has fallen by 10 dB"),
    "frequency_25db": ("Hz", "frequency at which the survey's spectrum has fallen by 25 dB"),
    "centroid": ("Hz", "centroid frequency"),
    "bandwidth": ("Hz", "spectral bandwidth"),
    "slope": ("1/Hz", "slope of ln amplitude with frequency"),
    "tile": ("1", "tile"),
    "tiles": ("1", "fast S-transform tile"),
    "tile_frequency": ("Hz", "centre frequency of the tile"),
    "tile_time": ("s", "two-way time of the tile"),
    # Models
    "thickness": ("m", "thickness"),
    "vp": ("m/s", "P-wave velocity"),
    "vs": ("m/s", "S-wave velocity"),
    "rho": ("kg/m3", "density"),
    "vs_predicted": ("1", "vs is predicted from vp"),
    "vp_before": ("m/s", "P-wave velocity before substitution"),
    "vs_before": ("m/s", "S-wave velocity before substitution"),
    "rho_before": ("kg/m3", "density before substitution"),
    "porosity": ("1", "porosity"),
    "qp": ("1", "P-wave quality factor"),
    "qs": ("1", "S-wave quality factor"),
    "epsilon": ("1", "Thomsen's epsilon"),
    "delta": ("1", "Thomsen's delta"),
    "epsilon_q": ("1", "attenuation anisotropy epsilon_Q"),
    "delta_q": ("1", "attenuation anisotropy delta_Q"),
    "reference_frequency": ("Hz", "frequency at which velocities hold"),
    "reference_frequency_s": ("Hz", "frequency at which S-wave velocities hold"),
    # Coefficients
    "rpp": ("1", "PP reflection coefficient"),
    "rps": ("1", "PS reflection coefficient"),
    "tpp": ("1", "PP transmission coefficient"),
    "tps": ("1", "PS transmission coefficient"),
    "potential": ("1", "PP scattering potential"),
    "sensitivity": ("1", "sensitivity of the PP scattering potential"),
    # AVO
    "intercept": ("1", "AVO intercept"),
    "gradient": ("1", "AVO gradient"),
    "curvature": ("1", "AVO curvature"),
    "r_ip": ("1", "P-impedance reflectivity"),
    "r_is": ("1", "S-impedance reflectivity"),
    "r_vp": ("1", "P-velocity reflectivity"),
    "r_vs": ("1", "S-velocity reflectivity"),
    "r_rho": ("1", "density reflectivity"),
    "fluid_factor": ("1", "fluid factor"),
    "anomaly": ("1", "distance from the background trend, in scatters"),
    "avo_class": ("1", "AVO class"),
    "background_slope": ("1", "gradient over intercept of the background"),
    "background_scatter": ("1", "scatter of the gradient about the background trend"),
    "local_scatter": ("1", "scatter about the background trend at this time"),
    "fold": ("1", "number of live values in the fit or the stack"),
    "p_impedance": ("kg m-2 s-1", "P impedance"),
    "s_impedance": ("kg m-2 s-1", "S impedance"),
    "vp_vs": ("1", "Vp/Vs"),
    "noise": ("1", "noise in the wavelet's band, over RMS data"),
    "polarity": ("1", "against the well's synthetic: 1, -1, or 0 if it cannot be told"),
    "crossover": ("Hz", "frequency below which the background is believed"),
    # Q estimates
    "inverse_q": ("1", "1/Q"),
    "inverse_qs": ("1", "1/Q of S waves"),
    "q": ("1", "quality factor Q"),
    "true_q": ("1", "quality factor Q that was modelled"),
    "misfit": ("1", "RMS residual over RMS data"),
    "flag": ("1", "reasons to distrust the estimate"),
    "trusted": ("1", "no flag is set"),
    "usable": ("1", "no flag is set but not_significant"),
    "loss": ("s", "loss t/Q accumulated from the start"),
    "start": ("s", "two-way time from which the loss counts"),
    "end": ("s", "two-way time below which the loss is held"),
    "impedance_ratio": ("1", "impedance ratio, lower over upper"),
    "base_impedance_ratio": ("1", "impedance ratio at the base, lower over upper"),
    "time_shift": ("s", "event time minus pick"),
    "impedance_factor": ("1", "the target's impedance over that in the layering"),
    "background_inverse_q": ("1", "1/Q added to the rock about the target"),
    "wavelet_scale": ("1", "factor on the wavelet"),
    "wavelet_loss": ("s", "loss t/Q added to the wavelet"),
    "waves": ("1", "waves fitted: 0 all multiples, 1 primaries, 2 plain convolution"),
    "time_thickness": ("s", "two-way thickness of the layer"),
    "phase": ("degrees", "phase of the event relative to the wavelet"),
    "top": ("s", "two-way time of the top"),
    "base": ("s", "two-way time of the base"),
    "top_depth": ("m", "depth of the top"),
    "base_depth": ("m", "depth of the base"),
    "first_break": ("s", "one-way time of the direct wave"),
    "level_state": ("1", "what became of the level"),
    "apparent_inverse_q": ("1", "1/Q with the scattering of thin beds"),
    "log_match": ("1", "strength of the layering's reflections in the data"),
    "well_time": ("s", "two-way time of the log on the seismic"),
    "synthetic": ("1", "synthetic amplitude"),
    "correlation": ("1", "correlation of the synthetic with the trace"),
    "held_out_correlation": ("1", "correlation on samples that the fit did not see"),
    "error_factor": ("1", "Xu's u: spectral-ratio Q over true Q"),
    "fmin": ("Hz", "lowest frequency of the band"),
    "fmax": ("Hz", "highest frequency of the band"),
    "window_length": ("s", "length of the analysis window"),
}


def describe(name: Hashable) -> dict[str, str]:
    """The ``units`` and ``long_name`` of a variable, or nothing if the name is not qxr's.

    >>> describe("vp_std")
    {'units': 'm/s', 'long_name': 'standard error of P-wave velocity'}
    """
    stem = str(name).removesuffix("_std").removesuffix("_data_share")
    if stem not in NAMES:
        return {}
    units, long_name = NAMES[stem]
    if str(name).endswith("_data_share"):
        return {"units": "1", "long_name": f"share of {long_name} that the data gave"}
    return {
        "units": units,
        "long_name": long_name if stem == name else f"standard error of {long_name}",
    }

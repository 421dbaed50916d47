"""The data model: names and units, reading them from a dataset, and labelling results."""

from qxr.schema.access import (
    TimeAxis,
    axis_values,
    complex_type,
    real_type,
    reference_frequencies,
    reference_frequency,
    time_axis,
    traces,
    variable,
)
from qxr.schema.align import interpolate, match, quantity, stacked
from qxr.schema.estimates import q_estimate, usable, with_meanings
from qxr.schema.gathers import (
    WITHIN_GATHER,
    angles,
    gather_dim,
    is_slanted,
    is_stretched,
    offsets,
    slant,
)
from qxr.schema.horizon import chosen_horizon, picks, several_picks
from qxr.schema.model import as_model, in_si, ray_model, require_rock_speed
from qxr.schema.names import RECORDED_TIME, SURVEY_DIMS, describe
from qxr.schema.results import (
    array_result,
    history_line,
    result,
    storable_attributes,
    with_grid_mapping,
)
from qxr.schema.standard import standardize, with_complex_values
from qxr.schema.state import (
    applied,
    has_moveout,
    is_flattened,
    marked,
    require_new_step,
    state,
    with_own_state,
    with_state,
)
from qxr.schema.time_units import sparse_times
from qxr.schema.units import convert
from qxr.schema.velocity import rms_velocity
from qxr.schema.wavelet import (
    as_wavelet,
    chosen_wavelet,
    trusted_wavelets,
    wavelet_by_angle,
    wavelet_on,
)

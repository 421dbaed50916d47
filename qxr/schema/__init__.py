"""The data model: names and units, reading them from a dataset, and labelling results."""

from qxr.schema.access import (
    TimeAxis,
    complex_type,
    real_type,
    reference_frequency,
    time_axis,
    variable,
)
from qxr.schema.align import match, picks
from qxr.schema.names import SURVEY_DIMS, describe
from qxr.schema.results import q_estimate, result
from qxr.schema.standard import standardize
from qxr.schema.units import convert
from qxr.schema.wavelet import as_wavelet

__all__ = [
    "SURVEY_DIMS",
    "TimeAxis",
    "as_wavelet",
    "complex_type",
    "convert",
    "describe",
    "match",
    "picks",
    "q_estimate",
    "real_type",
    "reference_frequency",
    "result",
    "standardize",
    "time_axis",
    "variable",
]

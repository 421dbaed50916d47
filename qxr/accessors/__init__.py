"""``ds.avf`` and ``ds.avo``: signatures and docstrings that delegate to the xarray functions."""

import xarray as xr

from qxr.accessors.avo import AvoMethods
from qxr.accessors.compensation import CompensationMethods
from qxr.accessors.event_q import EventQMethods
from qxr.accessors.gathers import GatherMethods
from qxr.accessors.interval_q import IntervalQMethods
from qxr.accessors.modelling import ModellingMethods
from qxr.accessors.transforms import TransformMethods
from qxr.accessors.wells import WellMethods


@xr.register_dataarray_accessor("avf")
@xr.register_dataset_accessor("avf")
class AvfAccessor(
    TransformMethods,
    EventQMethods,
    IntervalQMethods,
    CompensationMethods,
    WellMethods,
):
    """Amplitude variation with frequency: transforms, estimates of Q, and compensation."""


@xr.register_dataarray_accessor("avo")
@xr.register_dataset_accessor("avo")
class AvoAccessor(ModellingMethods, GatherMethods, AvoMethods):
    """Amplitude variation with angle: coefficients of a model, and inversion of gathers."""

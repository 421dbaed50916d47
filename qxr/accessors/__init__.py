"""``ds.avf`` and ``ds.avo``: signatures and docstrings that delegate to the xarray functions."""

import xarray as xr

from qxr.accessors.events import EventMethods
from qxr.accessors.field import FieldMethods
from qxr.accessors.gathers import GatherMethods
from qxr.accessors.intervals import IntervalMethods
from qxr.accessors.models import ModelMethods
from qxr.accessors.transforms import TransformMethods
from qxr.accessors.wells import WellMethods


@xr.register_dataset_accessor("avf")
class AvfAccessor(TransformMethods, EventMethods, IntervalMethods, FieldMethods, WellMethods):
    """Amplitude variation with frequency: transforms, estimates of Q, and compensation."""


@xr.register_dataset_accessor("avo")
class AvoAccessor(ModelMethods, GatherMethods):
    """Amplitude variation with angle: coefficients of a model, and inversion of gathers."""

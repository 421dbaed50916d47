"""Reflection coefficients of an earth model, on ``ds.avo``."""

from qxr.accessors.base import Methods


class ModelMethods(Methods):
    """Reflection coefficients of an earth model, on ``ds.avo``."""

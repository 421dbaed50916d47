"""Time-frequency transforms, on ``ds.avf``."""

from qxr.accessors.base import Methods


class TransformMethods(Methods):
    """Time-frequency transforms, on ``ds.avf``."""

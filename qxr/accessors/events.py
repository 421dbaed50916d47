"""Q from single reflections, on ``ds.avf``."""

from qxr.accessors.base import Methods


class EventMethods(Methods):
    """Q from single reflections, on ``ds.avf``."""

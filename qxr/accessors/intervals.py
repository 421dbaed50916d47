"""Interval Q and its compensation, on ``ds.avf``."""

from qxr.accessors.base import Methods


class IntervalMethods(Methods):
    """Interval Q and its compensation, on ``ds.avf``."""

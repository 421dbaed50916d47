"""Moveout and AVO inversion of gathers, on ``ds.avo``."""

from qxr.accessors.base import Methods


class GatherMethods(Methods):
    """Moveout and AVO inversion of gathers, on ``ds.avo``."""

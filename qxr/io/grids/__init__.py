"""Surfaces on regular grids of X and Y: ZMAP+, IRAP and CPS-3."""

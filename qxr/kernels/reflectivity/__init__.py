"""Plane-wave coefficients at an interface: exact, as a series, and linearised."""

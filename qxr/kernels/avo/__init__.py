"""Least-squares inversion of amplitudes over angle."""

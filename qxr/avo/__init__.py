"""Amplitude variation with angle: moveout, angle gathers and inversions."""

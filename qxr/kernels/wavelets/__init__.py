"""Wavelets in true scale, from the traces."""

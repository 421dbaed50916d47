"""Numerical kernels: plain arrays in and out, with no xarray, no dask and no files."""

"""Running kernels over a survey, in memory or chunk by chunk under dask."""

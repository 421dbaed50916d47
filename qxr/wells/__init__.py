"""Wells on xarray: logs, checkshots, blocking logs into layers, and ties to the seismic."""

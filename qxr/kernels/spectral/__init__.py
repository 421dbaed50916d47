"""Time-frequency transforms, and the spectra of windows on a trace."""

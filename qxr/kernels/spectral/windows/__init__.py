"""The power spectra of tapered windows on events."""

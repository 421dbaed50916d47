"""Earth models, reflection coefficients, wavelets and synthetic data."""

"""Wells: their paths, and ``tie``."""

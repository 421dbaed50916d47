"""Amplitude variation with frequency: time-frequency transforms and estimates of Q."""

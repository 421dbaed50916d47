"""Waves on their way: rays, moveout and synthetic traces."""

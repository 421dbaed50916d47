"""Waves on their way: rays, moveout, synthetic traces, and undoing loss."""

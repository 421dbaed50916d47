"""``interval_q`` on offset gathers: all layers at once. ``gathers`` is the way in."""

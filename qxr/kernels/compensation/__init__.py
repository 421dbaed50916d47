"""``compensate``: undoing the loss along the path. ``filtering`` is the way in."""

"""``interval_q`` on a stack: the loss between two events on a trace. ``fit`` is the way in."""

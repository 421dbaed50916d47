"""Q from the loss along the path: ``interval_q`` and ``q_field``."""

"""``read_horizon``. ``reading`` is the way in."""

"""``read_velocity``. ``reading`` is the way in."""

"""``read_velocity``, which is defined in ``reading``, and its helpers."""

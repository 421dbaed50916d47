"""``read_horizon``, which is defined in ``reading``, and its helpers."""

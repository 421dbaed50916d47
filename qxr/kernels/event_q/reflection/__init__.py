"""``invert_q``: the acoustic fit of one reflection or one thin layer. ``sources`` is the way in."""

"""``invert_q`` with ``layering``: a target inside known layers. ``fit`` is the way in."""

"""``invert_anelastic``: the five properties below an interface. ``sources`` is the way in."""

"""Time-frequency transforms, and what is made from them: attributes and balancing."""

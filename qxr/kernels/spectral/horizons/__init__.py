"""``snap`` and ``extract``: traces read at picks."""

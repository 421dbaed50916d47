"""Q from how one reflection, or one thin layer, changes with frequency."""

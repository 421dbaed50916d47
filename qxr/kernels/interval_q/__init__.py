"""Q from the loss along the path between reflections."""

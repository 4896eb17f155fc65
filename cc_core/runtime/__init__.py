"""What surrounds a run: stopping it, and the versions of its results."""

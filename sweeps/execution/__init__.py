"""Gets a plan's jobs run: batches, workers, and Ray."""

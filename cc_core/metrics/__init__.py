"""Metrics derived from a batch's rows. Each module here has an add(batch) that adds columns."""

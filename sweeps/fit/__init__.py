"""Finds the scenario that reproduces a measurement."""

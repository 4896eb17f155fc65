"""Writes the results folder. analysis/data/ reads it."""

"""Writes the results folder. analysis.results reads it."""

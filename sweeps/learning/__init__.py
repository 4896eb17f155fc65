"""Runs that Python steers, and the environments for learning that are made of them."""

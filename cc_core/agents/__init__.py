"""Flows that are steered from outside, a step at a time: by a caller, or by a policy."""

"""Simulated futures of a set of positions under a policy, event by event."""

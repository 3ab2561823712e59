"""Maintenance policies and forecasts, one file each. They see only a Lifetime."""

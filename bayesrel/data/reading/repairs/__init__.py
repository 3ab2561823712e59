"""Logs of work orders."""

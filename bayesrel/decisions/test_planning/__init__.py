"""Demonstration tests, the value of testing, and loads."""

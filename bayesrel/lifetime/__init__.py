"""Draws of a survival curve, and their kinds."""

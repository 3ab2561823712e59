"""Plots, pages and notebooks."""

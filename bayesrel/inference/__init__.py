"""Priors, engines, fits, comparison, checks and saving."""

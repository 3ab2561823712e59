"""Priors, transforms, predictors and random effects: the parts from which models are built."""

"""Kinds of model. Each owns its data and its likelihood."""

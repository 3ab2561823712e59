"""Models of independent lives."""

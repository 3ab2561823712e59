"""Models of wear readings."""

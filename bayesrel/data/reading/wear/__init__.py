"""Tables of wear readings."""

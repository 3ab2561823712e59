"""Models of assets that are repaired."""

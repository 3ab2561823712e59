"""What is predicted of an asset that is repaired and goes on running."""

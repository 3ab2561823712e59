"""What will happen over a horizon: costs, failures, spares and returns."""

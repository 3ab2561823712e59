"""Which column holds what, and what its codes mean."""
